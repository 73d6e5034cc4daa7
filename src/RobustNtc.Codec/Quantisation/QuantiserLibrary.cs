using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Quantisation;

/// <summary>A channel-optimised quantiser of N(0, 1) for every bit depth b, from 0, and every BER target ε.</summary>
/// <remarks>Each comes with its MSE after a channel that flips bits at that rate: the paper's D*(1; b, ε).</remarks>
internal sealed class QuantiserLibrary
{
    private const int MaxTargets = 32,
        DeepestDepth = 16;

    private readonly float[] _distortion,
        _levels;
    private readonly Quantiser?[] _built;
    private readonly ChannelDistortion?[] _distortionCurves;

    /// <param name="distortion">[target, depth].</param>
    /// <param name="levels">For each target, the 2ᵇ reconstruction levels of each depth in turn.</param>
    public QuantiserLibrary(float[] bitErrorRates, int maxDepth, float[] distortion, float[] levels)
    {
        BitErrorRates = bitErrorRates;
        MaxDepth = maxDepth;
        _distortion = distortion;
        _levels = levels;
        _built = new Quantiser?[distortion.Length];
        _distortionCurves = new ChannelDistortion?[distortion.Length];
    }

    /// <summary>The BER targets, rising.</summary>
    public IReadOnlyList<float> BitErrorRates { get; }

    public int MaxDepth { get; }

    /// <summary>The paper's ten targets from 0.001 to 0.05, after <paramref name="lower"/> more at the same spacing.</summary>
    public static double[] PaperTargets(int lower = 0) =>
        [.. Enumerable.Range(-lower, 10 + lower).Select(i => 0.001 * Math.Pow(50, i / 9.0))];

    public static QuantiserLibrary Read(TensorArchive model)
    {
        int depth = model.Integer("max_depth", 1, DeepestDepth);
        float[] targets = model.Array("quantiser.ber").Values;
        if (targets.Length is 0 or > MaxTargets || !targets.All(rate => rate is >= 1e-9f and <= 0.1f))
        {
            throw new InvalidDataException("its BER targets are out of range");
        }

        return new QuantiserLibrary(
            targets,
            depth,
            model.Values("quantiser.distortion", targets.Length, depth + 1),
            model.Values("quantiser.levels", targets.Length, (2 << depth) - 1)
        );
    }

    public void Write(TensorArchive model)
    {
        model.Set("max_depth", MaxDepth);
        model.Arrays["quantiser.ber"] = NamedArray.Vector([.. BitErrorRates]);
        model.Arrays["quantiser.distortion"] = new NamedArray([BitErrorRates.Count, MaxDepth + 1], _distortion);
        model.Arrays["quantiser.levels"] = new NamedArray([BitErrorRates.Count, (2 << MaxDepth) - 1], _levels, Precision.Half);
    }

    /// <summary>D*(1; b, ε) for b from 0 to <see cref="MaxDepth"/>.</summary>
    public ReadOnlySpan<float> Distortion(int target) => _distortion.AsSpan(target * (MaxDepth + 1), MaxDepth + 1);

    /// <summary>The same for one depth, when its bits err at another rate than the target.</summary>
    public double Distortion(int target, int depth, double bitErrorRate) =>
        (_distortionCurves[(target * (MaxDepth + 1)) + depth] ??= new(Levels(target, depth), BitErrorRates[target])).At(
            bitErrorRate
        );

    /// <summary>The levels of each depth in turn, so that those of depth b start at 2ᵇ − 1.</summary>
    public ReadOnlySpan<float> Levels(int target) => _levels.AsSpan(target * ((2 << MaxDepth) - 1), (2 << MaxDepth) - 1);

    /// <summary>The reconstruction level of each received codeword.</summary>
    public ReadOnlySpan<float> Levels(int target, int depth) => Levels(target).Slice((1 << depth) - 1, 1 << depth);

    /// <summary>Does now what <see cref="Encoder"/> would do on first use.</summary>
    public void BuildEncoders()
    {
        for (int i = 0; i < BitErrorRates.Count * MaxDepth; i++)
        {
            _ = Encoder(i / MaxDepth, 1 + (i % MaxDepth));
        }
    }

    /// <summary>The encoder's cells follow from the levels, and are found on first use.</summary>
    public Quantiser Encoder(int target, int depth) =>
        _built[(target * (MaxDepth + 1)) + depth] ??= new Quantiser(Levels(target, depth).ToArray(), BitErrorRates[target]);
}
