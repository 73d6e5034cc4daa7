using System.Buffers.Binary;

namespace RobustNtc.Codec.Entropy;

/// <summary>Range-codes latents in slices that each decode alone.</summary>
/// <remarks>A slice is its first latent's number among those coded (32 bits), its count (24 bits) and the range code.</remarks>
internal sealed class SliceCoder(StepQuantiser quantiser, Prior prior, int[] histogram) : IDisposable
{
    /// <summary>The most that a slice takes beyond its latents' bits.</summary>
    public const int OverheadBytes = HeadBytes + SpareBytes + 1;

    // A symbol takes at most two bytes, and the end of the code one.
    private const int HeadBytes = 7,
        SpareBytes = 3,
        MaxPerSlice = (1 << 24) - 1;

    // The range coder drops the remainder of its division.
    private const double LossPerLatent = 0.001;

    private readonly Rented<int> _coded = quantiser.Select(prior, histogram);

    public float Step => quantiser.Step;

    /// <summary>The bits that these latents will take, without the slices' overhead.</summary>
    public double Measure(ReadOnlySpan<float> latents)
    {
        ReadOnlySpan<float> means = prior.Means.Span;
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        var (bits, inverse) = (LossPerLatent * _coded.Span.Length, 1 / Step);
        foreach (int i in _coded.Span)
        {
            StepTable table = quantiser.Tables[levels[i]]!;
            bits += table.Costs[table.Symbol((latents[i] - means[i]) * inverse)];
        }

        return bits;
    }

    /// <summary>Fills a zeroed slice with as many latents as fit, and returns the number of the next.</summary>
    /// <param name="residuals">y − μ. What is coded is taken off.</param>
    public int Encode(int first, Span<float> residuals, Span<byte> slice)
    {
        ReadOnlySpan<int> coded = _coded.Span;
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        var (encoder, next, inverse) = (new RangeEncoder(), first, 1 / Step);
        for (
            int end = Math.Min(coded.Length, first + MaxPerSlice);
            next < end && encoder.Length + HeadBytes + SpareBytes <= slice.Length;
            next++
        )
        {
            int i = coded[next];
            StepTable table = quantiser.Tables[levels[i]]!;
            int symbol = table.Symbol(residuals[i] * inverse);
            encoder.Put(table.Cumulative[symbol], table.Cumulative[symbol + 1] - table.Cumulative[symbol]);
            residuals[i] -= table.Centroids[symbol] * Step;
        }

        if (next > first)
        {
            BinaryPrimitives.WriteInt64LittleEndian(slice, first + ((long)(next - first) << 32));
            encoder.Finish().CopyTo(slice[HeadBytes..]);
        }

        return next;
    }

    /// <summary>
    /// Returns the number after the slice's last latent. A slice that is out of order or range changes nothing.
    /// </summary>
    /// <param name="reached">What the slice before returned.</param>
    public int Decode(int reached, ReadOnlySpan<byte> slice, LatentEstimate estimate)
    {
        long head = slice.Length > HeadBytes ? BinaryPrimitives.ReadInt64LittleEndian(slice) : 0;
        var (first, count) = ((int)head, (int)(head >> 32) & MaxPerSlice);
        if (first < reached || count > _coded.Span.Length - first)
        {
            return reached;
        }

        ReadOnlySpan<byte> levels = prior.Levels.Span;
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        float[] byLevel = Array.ConvertAll(quantiser.Residuals, variance => (float)Math.Sqrt(variance));
        var decoder = new RangeDecoder(slice[Math.Min(HeadBytes, slice.Length)..]);
        foreach (int i in _coded.Span.Slice(first, count))
        {
            StepTable table = quantiser.Tables[levels[i]]!;
            values[i] += table.Centroids[decoder.Take(table.Cumulative, table.Zero)] * Step;
            deviations[i] = byLevel[levels[i]];
        }

        return first + count;
    }

    public void Dispose() => _coded.Dispose();
}
