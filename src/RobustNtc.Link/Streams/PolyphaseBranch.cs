using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>
/// One branch of a polyphase filter that changes the rate by a whole factor. It runs at the lower rate, and is a fractional delay
/// with its own history. Fill <see cref="Input"/>, then call <see cref="AddTo"/>.
/// </summary>
/// <param name="delay">From 0 to 1, in samples of the lower rate.</param>
internal sealed class PolyphaseBranch(double delay, float gain)
{
    /// <summary>The number of taps.</summary>
    public const int Length = 2 * Reach;

    /// <summary>The most samples that one call takes.</summary>
    public const int LongestBlock = 1024;

    // Taps on each side of the peak: the error is then under −60 dB across 86% of the band.
    private const int Reach = 16;

    private readonly float[] _taps = [.. Enumerable.Range(1 - Reach, Length).Select(k => gain * KaiserSinc.At(k - delay, Reach))];

    // The last Length − 1 samples of the block before, and then this block.
    private readonly Iq[] _held = new Iq[Length - 1 + LongestBlock];

    /// <summary>Where the next block's input goes.</summary>
    public Span<Iq> Input => _held.AsSpan(Length - 1);

    /// <summary>Adds the output for as much input as the destination is long.</summary>
    public void AddTo(Span<Iq> destination)
    {
        Span<float> sum = MemoryMarshal.Cast<Iq, float>(destination);
        for (int k = 0; k < Length; k++)
        {
            TensorPrimitives.MultiplyAdd(MemoryMarshal.Cast<Iq, float>(_held.AsSpan(k, destination.Length)), _taps[k], sum, sum);
        }

        _held.AsSpan(destination.Length, Length - 1).CopyTo(_held);
    }
}
