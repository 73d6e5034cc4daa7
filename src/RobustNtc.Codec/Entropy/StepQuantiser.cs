using System.Numerics;
using System.Runtime.Intrinsics;

namespace RobustNtc.Codec.Entropy;

/// <summary>One uniform step for every latent whose σ is large enough, with what the prior expects of it.</summary>
internal sealed class StepQuantiser
{
    public const float FinestStep = 0.25f,
        CoarsestStep = 2048;

    /// <param name="lowestRatio">A latent whose σ is fewer steps than this is left out.</param>
    public StepQuantiser(float[] sigmas, float step, double lowestRatio)
    {
        (Step, Tables, Residuals) = (step, new StepTable?[sigmas.Length], new double[sigmas.Length]);
        for (int level = 0; level < sigmas.Length; level++)
        {
            double sigma = sigmas[level];
            StepTable? table = Tables[level] = sigma < lowestRatio * step ? null : StepTable.Nearest(sigma / step);
            Residuals[level] = Math.Min(sigma * sigma, table?.Distortion * step * step ?? double.MaxValue);
            LowestLevel += table is null ? 1 : 0;
        }
    }

    public float Step { get; }

    /// <summary>By σ level; null below <see cref="LowestLevel"/>.</summary>
    public StepTable?[] Tables { get; }

    public int LowestLevel { get; }

    /// <summary>The variance that is left, by σ level. It is the same on every processor.</summary>
    public double[] Residuals { get; }

    /// <summary>The σ levels, by falling variance left.</summary>
    public int[] Ranking => field ??= [.. Enumerable.Range(0, Residuals.Length).OrderByDescending(level => Residuals[level])];

    public double ExpectedBits(int[] histogram)
    {
        double sum = 0;
        for (int level = LowestLevel; level < histogram.Length; level++)
        {
            sum += histogram[level] * Tables[level]!.Bits;
        }

        return sum;
    }

    public double ExpectedDistortion(int[] histogram)
    {
        double sum = 0;
        for (int level = 0; level < histogram.Length; level++)
        {
            sum += histogram[level] * Residuals[level];
        }

        return sum;
    }

    /// <summary>The indices of the latents that it codes, in raster order.</summary>
    public Rented<int> Select(Prior prior, int[] histogram)
    {
        var selected = new Rented<int>(histogram.Skip(LowestLevel).Sum());
        Span<int> indices = selected.Span;
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        for (int start = 0, count = 0; start < levels.Length; start += 16)
        {
            uint coded = Vector128
                .GreaterThanOrEqual(Vector128.Create(levels[start..]), Vector128.Create((byte)LowestLevel))
                .ExtractMostSignificantBits();
            for (; coded != 0; coded &= coded - 1)
            {
                indices[count++] = start + BitOperations.TrailingZeroCount(coded);
            }
        }

        return selected;
    }
}
