using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Storage;
using static RobustNtc.Codec.Lapped.LappedShape;

namespace RobustNtc.Codec.Lapped;

/// <summary>
/// Runs the real-time model's hyperprior. Every layer between z and σ is in fixed point, so both ends choose the same σ.
/// </summary>
/// <remarks>
/// Each direction has residual blocks at the resolution of y (fine) and of z (coarse, half as many positions each way). A linear
/// skip connection takes the lowest frequencies of y to z, and another takes z to their μ.
/// </remarks>
internal sealed class LappedSideTransforms
{
    private readonly LappedShape _shape;
    private readonly Dense _analysisInput,
        _downsample,
        _analysisOutput,
        _analysisSkip,
        _synthesisInput,
        _upsample,
        _sigmaHead,
        _meanHead,
        _meanSkip;
    private readonly ResidualBlocks _analysisFine,
        _analysisCoarse,
        _synthesisCoarse,
        _synthesisFine;
    private readonly float[] _sigmas;

    public LappedSideTransforms(TensorArchive model, LappedShape shape)
    {
        _shape = shape;
        int latents = shape.Latents;
        int width = shape.HyperWidth;
        int z = shape.HyperLatents;
        _analysisInput = Dense.Load(model, "hyper_analysis.enter", latents + MeanChannels, width);
        _analysisFine = new ResidualBlocks(model, "hyper_analysis.fine", width, HyperAnalysisBlocks);
        _downsample = Dense.Load(model, "hyper_analysis.down", 4 * width, width);
        _analysisCoarse = new ResidualBlocks(model, "hyper_analysis.coarse", width, HyperAnalysisBlocks);
        _analysisOutput = Dense.Load(model, "hyper_analysis.leave", width, z);
        _analysisSkip = Dense.Load(model, "hyper_analysis.direct", 4 * LinearLatents, z);
        _synthesisInput = Dense.Load(model, "scale.open", z, width);
        _synthesisCoarse = new ResidualBlocks(model, "scale.coarse", width, HyperSynthesisBlocks, Finish.Fix);
        _upsample = Dense.Load(model, "scale.up", width, 4 * width);
        _synthesisFine = new ResidualBlocks(model, "scale.fine", width, HyperSynthesisBlocks, Finish.Fix);
        _sigmaHead = Dense.Load(model, "scale.sigma", width, latents);
        _meanHead = Dense.Load(model, "mean.head", width, MeanChannels);
        _meanSkip = Dense.Load(model, "mean.direct", 9 * LinearHyperLatents, 4 * LinearLatents);
        _sigmas = SigmaLevels.Read(model);
        FixedPoint.CheckLayers(model);
    }

    /// <summary>h_a(y), not yet rounded.</summary>
    public Plane HyperAnalyse(Plane y)
    {
        int rows = y.Rows / 2,
            columns = y.Columns / 2;
        using Plane fine = _analysisFine.Apply(_analysisInput.Apply(Energies, new Plane(y.Rows, y.Columns, _shape.HyperWidth)));
        using Plane coarse = _analysisCoarse.Apply(
            _downsample.Apply(SpaceToDepth(fine, fine.Channels), new Plane(rows, columns, fine.Channels))
        );
        return _analysisSkip.Apply(SpaceToDepth(y, LinearLatents), _analysisOutput.Apply(coarse), Finish.Add);

        // The network sees log(y² + floor) of every channel, and the lowest channels of y themselves.
        void Energies(int at, Span<float> inputs)
        {
            ReadOnlySpan<Vector512<float>> latents = MemoryMarshal.Cast<float, Vector512<float>>(y.At(at));
            Span<Vector512<float>> energies = MemoryMarshal.Cast<float, Vector512<float>>(inputs)[..latents.Length];
            for (int i = 0; i < latents.Length; i++)
            {
                energies[i] = FastMath.Log(Vector512.MultiplyAddEstimate(latents[i], latents[i], Vector512.Create(EnergyFloor)));
            }

            y.At(at)[..MeanChannels].CopyTo(inputs[y.Channels..]);
        }

        // Gathers the 2×2 fine positions that a coarse one covers.
        Action<int, Span<float>> SpaceToDepth(Plane plane, int channels) =>
            (at, inputs) => plane.Window(2 * (at / columns), 2 * (at % columns), 2, channels, Border.Zeros, inputs);
    }

    /// <summary>(μ, σ) = h_s(z).</summary>
    public PriorPlanes HyperSynthesise(Plane z)
    {
        using Plane hidden = _synthesisFine.Apply(Upsample(z));
        int latents = _shape.Latents;
        var prior = new PriorPlanes(new Plane(hidden.Rows, hidden.Columns, MeanChannels), latents, _sigmas);
        Tiles.For(hidden.Positions, (first, count) =>
        {
            using var raw = new Rented<float>(count * latents);
            _sigmaHead.Apply(hidden.At(first, count), raw.Span);
            SigmaLevels.Choose(raw.Span, prior.LevelsAt(first, count));
            _meanHead.Apply(hidden.At(first, count), prior.Means.At(first, count));
        });

        // The skip connection: from the 3×3 positions of z around each one to the μ of the four positions that it covers.
        using Plane linear = _meanSkip.Apply(
            (at, inputs) => z.Window((at / z.Columns) - 1, (at % z.Columns) - 1, 3, LinearHyperLatents, Border.Repeat, inputs),
            new Plane(z.Rows, z.Columns, _meanSkip.Outputs)
        );
        for (int i = 0; i < hidden.Positions; i++)
        {
            Span<float> mean = prior.Means.At(hidden.Child(i / 4, i % 4))[..LinearLatents];
            TensorPrimitives.Add(mean, linear.Data.At(i, 1, LinearLatents), mean);
        }

        return prior;
    }

    /// <summary>The coarse half of the hyper-synthesis, ending in a pixel shuffle (depth to space).</summary>
    private Plane Upsample(Plane z)
    {
        using Plane coarse = _synthesisCoarse.Apply(_synthesisInput.Apply(z, Finish.Fix));
        using Plane packed = _upsample.Apply(coarse, Finish.Fix);
        var fine = new Plane(2 * z.Rows, 2 * z.Columns, coarse.Channels);
        for (int i = 0; i < fine.Positions; i++)
        {
            packed.Data.At(i, 1, fine.Channels).CopyTo(fine.At(fine.Child(i / 4, i % 4)));
        }

        return fine;
    }
}
