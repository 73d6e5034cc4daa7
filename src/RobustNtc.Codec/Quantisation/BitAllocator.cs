namespace RobustNtc.Codec.Quantisation;

/// <summary>What distortion matching (the paper's problem P1) asks for at one BER target.</summary>
/// <param name="Bits">The bits of all the latents: the paper's B_lat.</param>
/// <param name="Shortfall">
/// The share of the distortion that comes from latents that even the deepest quantiser cannot match.
/// </param>
internal readonly record struct Demand(long Bits, double Shortfall);

/// <summary>Chooses each latent's bit depth: the paper's problems P1 and P3, solved on a histogram of σ levels.</summary>
/// <remarks>
/// P1 gives a latent the fewest bits whose distortion is no more than the unit noise of training left it: σ²/(σ² + 1). P3 then
/// spends any bits left over greedily, where they remove the most distortion (Algorithm 2). It uses only +, × and / on the
/// model's own tables, so both ends reach the same allocation on any processor.
/// </remarks>
internal sealed class BitAllocator(QuantiserLibrary library, float[] sigmas, int[] histogram)
{
    /// <summary>δ: a latent with less variance than this gets no bits from P1.</summary>
    public const double NegligibleVariance = 0.4;

    public QuantiserLibrary Library => library;

    /// <summary>The bits that fill every latent to the deepest quantiser.</summary>
    public long MaxBits { get; } = histogram.Sum(count => (long)count) * library.MaxDepth;

    /// <summary>Solves P1.</summary>
    /// <param name="target">An index into the library's BER targets.</param>
    public Demand Measure(Quality quality, int target)
    {
        ReadOnlySpan<float> distortion = library.Distortion(target);
        long bits = 0;
        double total = 0;
        double excess = 0;
        for (int level = 0, depth = 0; level < sigmas.Length; level++)
        {
            double variance = Variance(quality, level);
            depth = Match(distortion, variance, depth);
            bits += (long)depth * histogram[level];
            total += histogram[level] * variance * distortion[depth];
            if (depth == library.MaxDepth)
            {
                excess += histogram[level] * variance * Math.Max(0, distortion[depth] - (1 / (variance + 1)));
            }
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

        // The distortion that one more bit removes from a latent.
        double Gain(int level, int depth) =>
            Variance(quality, level) * ((double)library.Distortion(target)[depth] - library.Distortion(target)[depth + 1]);

        // Gives latents a depth, and queues their next bit. The queue gives the largest gain first.
        void Place(int level, int depth, int latents)
        {
            if (latents > 0 && counts[level, depth] == 0 && depth < library.MaxDepth)
            {
                steps.Enqueue((level, depth), (-Gain(level, depth), level, -depth));
            }

            counts[level, depth] += latents;
        }
    }

    /// <summary>The squared error that an allocation's latents gain in all when their bits err at another rate than its target.</summary>
    public double ExcessDistortion(BitAllocation allocation, double bitErrorRate)
    {
        double excess = 0;
        for (int depth = 1; depth <= library.MaxDepth; depth++)
        {
            double variance = 0;
            for (int level = 0; level < sigmas.Length; level++)
            {
                variance += allocation.Counts[level, depth] * (double)sigmas[level] * sigmas[level];
            }

            if (variance > 0)
            {
                int target = allocation.Target;
                excess += variance * (library.Distortion(target, depth, bitErrorRate) - library.Distortion(target)[depth]);
            }
        }

        return excess;
    }

    /// <summary>Distortion matching: the least depth whose MSE for N(0, 1) is at most 1/(σ² + 1).</summary>
    /// <param name="depth">Where the search starts. σ rises with the level, so the level before gives a lower bound.</param>
    private static int Match(ReadOnlySpan<float> distortion, double variance, int depth)
    {
        while (variance >= NegligibleVariance && depth < distortion.Length - 1 && distortion[depth] * (variance + 1) > 1)
        {
            depth++;
        }

        return depth;
    }

    /// <summary>σ² after the latent gain that the quality sets.</summary>
    private double Variance(Quality quality, int level) => sigmas[level] * quality.Gain * (sigmas[level] * quality.Gain);
}
