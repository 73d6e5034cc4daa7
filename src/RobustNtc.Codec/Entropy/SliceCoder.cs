using System.Buffers.Binary;

namespace RobustNtc.Codec.Entropy;

/// <summary>
/// Quantises latents uniformly and range-codes them in slices. Each slice decodes alone, so a lost one costs only its own
/// latents.
/// </summary>
/// <remarks>
/// The latents that the quantiser codes are numbered in raster order. A slice holds the number of its first (32 bits), its count
/// (24 bits) and the range code.
/// </remarks>
internal sealed class SliceCoder(StepQuantiser quantiser, Prior prior) : IDisposable
{
    /// <summary>The most that a slice takes beyond its latents' bits.</summary>
    public const int OverheadBytes = HeaderBytes + SpareBytes + 1;

    private const int HeaderBytes = 7;

    // Room for one more symbol, which takes at most two bytes, and for the byte that ends the code.
    private const int SpareBytes = 3;
    private const int MaxPerSlice = (1 << 24) - 1;

    // An allowance, in bits, for the remainder that the range coder drops when it divides its range.
    private const double LossPerLatent = 0.001;

    private readonly Rented<int> _coded = quantiser.Select(prior);

    public float Step => quantiser.Step;

    /// <summary>The bits that these latents will take, without the slices' overhead.</summary>
    public double Measure(ReadOnlySpan<float> latents)
    {
        ReadOnlySpan<float> means = prior.Means.Span;
        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        double bits = LossPerLatent * _coded.Span.Length;
        float inverseStep = 1 / Step;
        foreach (int i in _coded.Span)
        {
            StepTable table = quantiser.Tables[sigmaLevels[i]]!;
            bits += table.Costs[table.Symbol((latents[i] - means[i]) * inverseStep)];
        }

        return bits;
    }

    /// <summary>Fills a zeroed slice with as many latents as fit, and returns the number of the next.</summary>
    /// <param name="residuals">y − μ. Each coded latent's is replaced by its quantisation error.</param>
    public int Encode(int first, Span<float> residuals, Span<byte> slice)
    {
        ReadOnlySpan<int> coded = _coded.Span;
        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        var encoder = new RangeEncoder();
        float inverseStep = 1 / Step;
        int end = Math.Min(coded.Length, first + MaxPerSlice);
        int next = first;
        for (; next < end && encoder.Length + HeaderBytes + SpareBytes <= slice.Length; next++)
        {
            int i = coded[next];
            StepTable table = quantiser.Tables[sigmaLevels[i]]!;
            int symbol = table.Symbol(residuals[i] * inverseStep);
            encoder.Put(table.Cumulative[symbol], table.Cumulative[symbol + 1] - table.Cumulative[symbol]);
            residuals[i] -= table.Centroids[symbol] * Step;
        }

        if (next > first)
        {
            BinaryPrimitives.WriteInt64LittleEndian(slice, first + ((long)(next - first) << 32));
            encoder.Finish().CopyTo(slice[HeaderBytes..]);
        }

        return next;
    }

    /// <summary>
    /// Adds a slice's latents to the estimate, and returns the number after its last. A slice that is out of order or out of
    /// range changes nothing.
    /// </summary>
    /// <param name="reached">What the slice before returned.</param>
    public int Decode(int reached, ReadOnlySpan<byte> slice, LatentEstimate estimate)
    {
        long header = slice.Length > HeaderBytes ? BinaryPrimitives.ReadInt64LittleEndian(slice) : 0;
        int first = (int)header;
        int count = (int)(header >> 32) & MaxPerSlice;
        if (first < reached || count > _coded.Span.Length - first)
        {
            return reached;
        }

        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        float[] deviationByLevel = Array.ConvertAll(quantiser.ErrorVariances, variance => (float)Math.Sqrt(variance));
        var decoder = new RangeDecoder(slice[Math.Min(HeaderBytes, slice.Length)..]);
        foreach (int i in _coded.Span.Slice(first, count))
        {
            StepTable table = quantiser.Tables[sigmaLevels[i]]!;
            values[i] += table.Centroids[decoder.Take(table.Cumulative, table.Zero)] * Step;
            deviations[i] = deviationByLevel[sigmaLevels[i]];
        }

        return first + count;
    }

    public void Dispose() => _coded.Dispose();
}
