using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Receive;

/// <summary>The recent past of the stream, addressed by sample number. Before sample 0 there are zeros.</summary>
internal sealed class SampleHistory
{
    public const int LargestAppend = 16_384;

    // The demodulator looks back at most one batch and a preamble; reads of whole lanes may run as far ahead.
    private const int Kept = 12_288;

    // Beyond this a sample is a wrong format or a fault, and its square would soon overflow.
    private const float LargestValue = 1e9f;

    private readonly Iq[] _buffer = new Iq[(2 * Kept) + (4 * LargestAppend)];
    private long _first = -Kept;

    /// <summary>The number of samples so far.</summary>
    public long End { get; private set; }

    /// <summary>The I and Q values that were not finite, or absurdly large, and became zeros.</summary>
    public long Replaced { get; private set; }

    /// <summary>Samples from a position. What lies past <see cref="End"/> is stale but finite.</summary>
    public ReadOnlySpan<Iq> From(long position) => _buffer.AsSpan((int)(position - _first));

    public void Append(ReadOnlySpan<Iq> samples)
    {
        if (End - _first + samples.Length > _buffer.Length - Kept)
        {
            From(End - Kept)[..Kept].CopyTo(_buffer);
            _first = End - Kept;
        }

        ReadOnlySpan<float> from = MemoryMarshal.Cast<Iq, float>(samples);
        Span<float> to = MemoryMarshal.Cast<Iq, float>(_buffer.AsSpan((int)(End - _first)));
        int i = 0;
        for (; i + Lanes.Count <= from.Length; i += Lanes.Count)
        {
            Lanes values = Vector512.Create(from[i..]),
                sane = Vector512.LessThan(Vector512.Abs(values), Vector512.Create(LargestValue));
            Replaced += Lanes.Count - (long)ulong.PopCount(sane.ExtractMostSignificantBits());
            (values & sane).CopyTo(to[i..]);
        }

        for (; i < from.Length; i++)
        {
            bool sane = Math.Abs(from[i]) < LargestValue;
            to[i] = sane ? from[i] : 0;
            Replaced += sane ? 0 : 1;
        }

        End += samples.Length;
    }
}
