using System.Numerics;

namespace RobustNtc.Codec.Entropy;

/// <summary>
/// Entropy-coded uniform quantisation of y − μ: one step size for every latent whose σ is large enough, with the rate and
/// distortion that the prior predicts.
/// </summary>
internal sealed class StepQuantiser
{
    /// <summary>Under <c>hybrid</c>, the coarsest step codes nothing at any σ that a model can give.</summary>
    public const float FinestStep = 0.25f,
        CoarsestStep = 16_384;

    /// <param name="lowestRatio">A latent with σ/step below this is not coded.</param>
    /// <param name="sigmas">The σ of each level, rising.</param>
    public StepQuantiser(float[] sigmas, float step, double lowestRatio)
    {
        Step = step;
        Tables = new StepTable?[sigmas.Length];
        ErrorVariances = new double[sigmas.Length];
        for (int level = 0; level < sigmas.Length; level++)
        {
            double sigma = sigmas[level];
            if (sigma < lowestRatio * step)
            {
                ErrorVariances[level] = sigma * sigma;
                LowestLevel++;
            }
            else
            {
                var table = StepTable.Nearest(sigma / step);
                Tables[level] = table;
                ErrorVariances[level] = Math.Min(sigma * sigma, table.Distortion * step * step);
            }
        }
    }

    public float Step { get; }

    /// <summary>By σ level; null below <see cref="LowestLevel"/>.</summary>
    public StepTable?[] Tables { get; }

    /// <summary>The lowest σ level that is coded.</summary>
    public int LowestLevel { get; }

    /// <summary>
    /// The variance of the quantisation error, by σ level: σ² where nothing is coded. It is the same on every processor.
    /// </summary>
    public double[] ErrorVariances { get; }

    /// <summary>The σ levels, from the largest error variance down.</summary>
    public int[] Ranking =>
        field ??= [.. Enumerable.Range(0, ErrorVariances.Length).OrderByDescending(level => ErrorVariances[level])];

    /// <param name="histogram">How many latents have each σ level.</param>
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
            sum += histogram[level] * ErrorVariances[level];
        }

        return sum;
    }

    /// <summary>The indices of the latents that it codes, in raster order.</summary>
    public Rented<int> Select(Prior prior)
    {
        var selected = new Rented<int>(prior.Histogram().Skip(LowestLevel).Sum());
        Span<int> indices = selected.Span;
        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        for (int start = 0, count = 0; start < sigmaLevels.Length; start += 64)
        {
            for (ulong coded = LatentOrder.AtLeast(sigmaLevels[start..], LowestLevel); coded != 0; coded &= coded - 1)
            {
                indices[count++] = start + BitOperations.TrailingZeroCount(coded);
            }
        }

        return selected;
    }
}
