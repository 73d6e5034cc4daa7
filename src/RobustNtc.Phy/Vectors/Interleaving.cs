using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Vectors;

/// <summary>Streams of two antennas hold a sample of each in turn, as SigMF does.</summary>
internal static class Interleaving
{
    /// <summary>Copies one antenna's samples out, and returns them. The destination may be the start of the source.</summary>
    public static Span<Iq> Take(ReadOnlySpan<Iq> both, int antenna, Span<Iq> destination)
    {
        destination = destination[..(both.Length / 2)];

        // A sample is moved as one 64-bit lane. Without AVX-512 the runtime has no fast shuffle of this width.
        ReadOnlySpan<Vector512<long>> fours = Vector512.IsHardwareAccelerated
            ? MemoryMarshal.Cast<Iq, Vector512<long>>(both)
            : [];
        Span<Vector256<long>> own = MemoryMarshal.Cast<Iq, Vector256<long>>(destination)[..fours.Length];
        Vector512<long> pick = Vector512.CreateSequence((long)antenna, 2) & Vector512.Create(7L);
        for (int v = 0; v < fours.Length; v++)
        {
            own[v] = Vector512.ShuffleNative(fours[v], pick).GetLower();
        }

        for (int n = 4 * fours.Length; n < destination.Length; n++)
        {
            destination[n] = both[(2 * n) + antenna];
        }

        return destination;
    }

    /// <summary>Copies one antenna's samples in.</summary>
    public static void Put(ReadOnlySpan<Iq> samples, int antenna, Span<Iq> both)
    {
        for (int n = 0; n < samples.Length; n++)
        {
            both[(2 * n) + antenna] = samples[n];
        }
    }
}
