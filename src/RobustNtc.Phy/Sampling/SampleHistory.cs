using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>The recent past of the stream, addressed by sample number. Before sample 0 there are zeros.</summary>
internal sealed class SampleHistory
{
    /// <summary>Twice the 13 blocks of 512 that the search for preambles takes at once, so that it wastes no lanes.</summary>
    public const int LargestAppend = 26 * 512;

    // A read of 16 lanes may run this far past the last sample, and the search looks this far back from the first.
    private const int Margin = 12_288;

    // Beyond this a sample is a wrong format or a fault, and its square would soon overflow.
    private const float LargestValue = 1e9f;

    private Aligned<Iq> _buffer = new((2 * Margin) + (10 * LargestAppend));
    private long _first = -Margin;

    /// <summary>The number of samples so far.</summary>
    public long End { get; private set; }

    /// <summary>The I and Q values that were not finite, or absurdly large, and became zeros.</summary>
    public long Replaced { get; private set; }

    /// <summary>Samples from a position. What lies past <see cref="End"/> is stale but finite.</summary>
    public ReadOnlySpan<Iq> From(long position) => _buffer.Span[(int)(position - _first)..];

    /// <param name="oldest">No sample before this one will be read again.</param>
    public void Append(ReadOnlySpan<Iq> samples, long oldest)
    {
        // Starting over as soon as it is worth a copy keeps an idle receiver within the processor's cache.
        if (oldest - _first > 4 * LargestAppend)
        {
            oldest &= -8;
            From(oldest)[..(int)(End - oldest)].CopyTo(_buffer.Span);
            _first = oldest;
        }

        if (End - _first + samples.Length + Margin > _buffer.Span.Length)
        {
            var larger = new Aligned<Iq>(2 * _buffer.Span.Length);
            _buffer.Span.CopyTo(larger.Span);
            _buffer = larger;
        }

        ReadOnlySpan<float> from = MemoryMarshal.Cast<Iq, float>(samples);
        ReadOnlySpan<Lanes> vectors = MemoryMarshal.Cast<float, Lanes>(from);
        Span<float> to = MemoryMarshal.Cast<Iq, float>(_buffer.Span[(int)(End - _first)..]);
        Span<Lanes> toVectors = MemoryMarshal.Cast<float, Lanes>(to)[..vectors.Length];
        Vector512<int> saneCounts = default;
        for (int v = 0; v < vectors.Length; v++)
        {
            // A true comparison is −1 as an integer.
            Lanes sane = Vector512.LessThan(Vector512.Abs(vectors[v]), Vector512.Create(LargestValue));
            saneCounts -= sane.AsInt32();
            toVectors[v] = vectors[v] & sane;
        }

        Replaced += (vectors.Length * Lanes.Count) - Vector512.Sum(saneCounts);
        for (int i = vectors.Length * Lanes.Count; i < from.Length; i++)
        {
            bool sane = Math.Abs(from[i]) < LargestValue;
            to[i] = sane ? from[i] : 0;
            Replaced += sane ? 0 : 1;
        }

        End += samples.Length;
    }
}
