namespace RobustNtc.Codec.Quantisation;

/// <summary>The outcome of P1 at one BER target.</summary>
/// <param name="Bits">B_lat.</param>
/// <param name="Shortfall">
/// The share of the distortion that comes from latents that even the deepest quantiser cannot match.
/// </param>
internal readonly record struct Demand(long Bits, double Shortfall);

/// <summary>The paper's problems P1 and P3, on a histogram of σ levels.</summary>
/// <remarks>It uses only +, × and / on the model's own tables, so both ends reach the same allocation on any processor.</remarks>
internal sealed class BitAllocator(QuantiserLibrary library, float[] sigmas, int[] histogram)
{
    /// <summary>δ: a latent with less variance than this gets no bits from P1.</summary>
    public const double NegligibleVariance = 0.4;

    public QuantiserLibrary Library => library;

    /// <summary>The bits that fill every latent to the deepest quantiser.</summary>
    public long MaxBits { get; } = histogram.Sum(count => (long)count) * library.MaxDepth;

    public Demand Measure(Quality quality, int target)
    {
        ReadOnlySpan<float> distortion = library.Distortion(target);
        var (bits, total, excess) = (0L, 0.0, 0.0);
        for (int level = 0, depth = 0; level < sigmas.Length; level++)
        {
            double variance = Variance(quality, level);
            depth = Match(distortion, variance, depth);
            bits += (long)depth * histogram[level];
            total += histogram[level] * variance * distortion[depth];
            excess +=
                depth < library.MaxDepth
                    ? 0
                    : histogram[level] * variance * Math.Max(0, distortion[depth] - (1 / (variance + 1)));
        }

        return new Demand(bits, excess / total);
    }

    /// <summary>P1, then Algorithm 2 until <paramref name="budget"/> bits are spent. Null if P1 alone needs more.</summary>
    public BitAllocation? Allocate(Quality quality, int target, long budget)
    {
        var counts = new int[sigmas.Length, library.MaxDepth + 1];
        var steps = new PriorityQueue<(int Level, int Depth), (double NegativeGain, int Level, int NegativeDepth)>();
        for (int level = 0, depth = 0; level < sigmas.Length; level++)
        {
            depth = Match(library.Distortion(target), Variance(quality, level), depth);
            budget -= (long)depth * histogram[level];
            Place(level, depth, histogram[level]);
        }

        while (budget > 0 && steps.TryDequeue(out var step, out _))
        {
            // Where a further bit gains more than this one, the paper's loop stays with the same latent: the bits go as a run.
            var (level, depth) = step;
            int run = 1;
            while (run < budget && depth + run < library.MaxDepth && Gain(level, depth + run) > Gain(level, depth))
            {
                run++;
            }

            int waiting = counts[level, depth],
                moved = (int)Math.Min(waiting, budget / run);
            counts[level, depth] = 0;
            budget -= (long)moved * run;
            Place(level, depth, waiting - moved);
            Place(level, depth + run, moved);
        }

        return budget < 0 ? null : new BitAllocation(target, counts);

        double Gain(int level, int depth) =>
            Variance(quality, level) * ((double)library.Distortion(target)[depth] - library.Distortion(target)[depth + 1]);

        void Place(int level, int depth, int latents)
        {
            if (latents > 0 && counts[level, depth] == 0 && depth < library.MaxDepth)
            {
                steps.Enqueue((level, depth), (-Gain(level, depth), level, -depth));
            }

            counts[level, depth] += latents;
        }
    }

    /// <summary>
    /// Distortion matching: the least depth with D* ≤ 1/(σ² + 1). Levels rise, so the search goes on from the last.
    /// </summary>
    private static int Match(ReadOnlySpan<float> distortion, double variance, int depth)
    {
        while (variance >= NegligibleVariance && depth < distortion.Length - 1 && distortion[depth] * (variance + 1) > 1)
        {
            depth++;
        }

        return depth;
    }

    private double Variance(Quality quality, int level) => sigmas[level] * quality.Gain * (sigmas[level] * quality.Gain);
}
