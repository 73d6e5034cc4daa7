using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>One branch of a polyphase filter, which runs at the lower rate: a fractional delay with its own history.</summary>
internal sealed class PolyphaseBranch(double delay, float gain)
{
    public const int Length = 2 * Reach,
        LongestBlock = 1024;

    // Taps on each side of the peak, and the Kaiser window's β: the error is under −60 dB across 86% of the band.
    private const int Reach = 16;
    private const double KaiserBeta = 6.5;

    private readonly float[] _taps = [.. Enumerable.Range(1 - Reach, Length).Select(k => gain * WindowedSinc(k - delay))];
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

    private static float WindowedSinc(double distance)
    {
        double inside = 1 - (distance * distance / (Reach * Reach));
        return inside <= 0
            ? 0
            : (float)(
                Trig.Sinc(distance)
                * SpecialFunctions.BesselI0(KaiserBeta * Math.Sqrt(inside))
                / SpecialFunctions.BesselI0(KaiserBeta)
            );
    }
}
