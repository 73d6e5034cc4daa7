namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// Orders the bits of an embedded quantiser (<see cref="FoldedQuantiser"/>) over all latents, by the distortion that each
/// removes.
/// </summary>
/// <remarks>
/// A payload is a prefix of this order, which leaves every latent at the same rate-distortion slope. A run is one bit position of
/// all the latents of one σ level. The order takes only ×, so it is the same on every processor.
/// </remarks>
internal sealed class BitRanking
{
    // The variance that each bit of a codeword removes, relative to the sign bit. The air format fixes these numbers.
    private static readonly double[] RelativeGain =
    [
        1,
        0.41,
        0.15,
        0.051,
        0.017,
        0.0054,
        0.0017,
        5.2e-4,
        1.6e-4,
        4.8e-5,
        1.4e-5,
        4.2e-6,
    ];

    private readonly Prior _prior;
    private readonly int[] _histogram;
    private readonly (int Level, int Bit)[] _order;

    public BitRanking(Prior prior)
    {
        _prior = prior;
        _histogram = prior.Histogram();
        _order =
        [
            .. from level in Enumerable.Range(0, SigmaLevels.Count).Reverse()
            where _histogram[level] > 0
            from bit in Enumerable.Range(0, RelativeGain.Length)
            orderby Variance(level) * RelativeGain[bit] descending
            select (level, bit),
        ];
    }

    /// <summary>
    /// The total distortion if the first <paramref name="bits"/> arrive intact, and for each run its length and the distortion
    /// that each of its bits adds if lost. A lost bit also makes the later bits of its codeword useless.
    /// </summary>
    public (double Distortion, (long Count, double Weight)[] Runs) ExpectedErrors(long bits)
    {
        var runs = Take(bits).ToList();
        var depths = new int[SigmaLevels.Count];
        foreach (var run in runs)
        {
            depths[run.Level]++;
        }

        IReadOnlyList<float> remaining = FoldedQuantiser.Distortion;
        return (
            _histogram.Index().Sum(level => level.Item * Variance(level.Index))
                - runs.Sum(run => run.Count * Variance(run.Level) * (remaining[run.Bit] - remaining[run.Bit + 1])),
            [.. runs.Select(run => ((long)run.Count, Variance(run.Level) * (remaining[run.Bit] - remaining[depths[run.Level]])))]
        );
    }

    /// <param name="bits">The payload to fill, with one bit in each byte.</param>
    public void Quantise(ReadOnlySpan<float> latents, Span<byte> bits)
    {
        using Rented<int> order = Arrange(bits.Length, out var levels);
        ReadOnlySpan<float> means = _prior.Means.Span;
        foreach (var (sigma, first, runs) in levels)
        {
            ReadOnlySpan<int> indices = order.Span.Slice(first, runs[0].Count);
            for (int j = 0; j < indices.Length; j++)
            {
                int word = FoldedQuantiser.Encode((latents[indices[j]] - means[indices[j]]) / sigma);
                for (int k = 0; k < runs.Length && j < runs[k].Count; k++)
                {
                    bits[runs[k].Start + j] = (byte)((word >> (FoldedQuantiser.MaxDepth - 1 - k)) & 1);
                }
            }
        }
    }

    /// <param name="llrs">Each bit's log-likelihood ratio, positive for a 0.</param>
    public void Dequantise(ReadOnlySpan<float> llrs, LatentEstimate estimate)
    {
        using Rented<int> order = Arrange(llrs.Length, out var levels);
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span,
            ownLlrs = stackalloc float[FoldedQuantiser.MaxDepth];
        foreach (var (sigma, first, runs) in levels)
        {
            ReadOnlySpan<int> indices = order.Span.Slice(first, runs[0].Count);
            for (int j = 0; j < indices.Length; j++)
            {
                int depth = 0;
                for (; depth < runs.Length && j < runs[depth].Count; depth++)
                {
                    ownLlrs[depth] = llrs[runs[depth].Start + j];
                }

                var (mean, variance) = FoldedQuantiser.Decode(ownLlrs[..depth]);
                values[indices[j]] += sigma * mean;
                deviations[indices[j]] = sigma * MathF.Sqrt(Math.Min(1, variance));
            }
        }
    }

    private double Variance(int level) => (double)_prior.Sigmas[level] * _prior.Sigmas[level];

    /// <summary>The runs that fill a payload, each with its place in it. The last may be cut short.</summary>
    private IEnumerable<(int Level, int Bit, int Start, int Count)> Take(long bits)
    {
        long start = 0;
        foreach (var (level, bit) in _order.TakeWhile(_ => start < bits))
        {
            yield return (level, bit, (int)start, (int)Math.Min(_histogram[level], bits - start));
            start += _histogram[level];
        }
    }

    /// <summary>The latents that are sent, level by level, and where each level's bits lie in the payload.</summary>
    private Rented<int> Arrange(int bits, out List<(float Sigma, int First, (int Start, int Count)[] Runs)> levels)
    {
        var byLevel = Take(bits).ToLookup(run => run.Level, run => (run.Start, run.Count));
        int[] ranking = [.. Enumerable.Range(0, SigmaLevels.Count).Reverse()];
        int first = 0;
        levels = [];
        foreach (int level in ranking.Where(byLevel.Contains))
        {
            levels.Add((_prior.Sigmas[level], first, [.. byLevel[level]]));
            first += _histogram[level];
        }

        return LatentOrder.First(first, _prior, ranking);
    }
}
