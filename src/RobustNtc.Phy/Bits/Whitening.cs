using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Bits;

/// <summary>The air format's pseudo-random sequences: SplitMix64, entered at a different point for each use.</summary>
internal static class Whitening
{
    public const long Preamble = 1L << 32,
        Pilots = 2L << 32,
        Data = 3L << 32,
        Planes = 4L << 32,
        Header = 5L << 32,
        LeadIn = 6L << 32;

    // SplitMix64's own (Steele, Lea and Flood, 2014).
    private const ulong Golden = 0x9E37_79B9_7F4A_7C15,
        FirstMixer = 0xBF58_476D_1CE4_E5B9,
        SecondMixer = 0x94D0_49BB_1331_11EB;

    /// <summary>64 bits of a sequence.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Word(long sequence, long index)
    {
        ulong z = (ulong)(sequence + index) * Golden;
        z = (z ^ (z >> 30)) * FirstMixer;
        z = (z ^ (z >> 27)) * SecondMixer;
        return z ^ (z >> 31);
    }

    /// <summary>Eight such words, from one on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> Words(long sequence, long index)
    {
        Vector512<ulong> z = (Vector512.Create((ulong)(sequence + index)) + Vector512<ulong>.Indices) * Golden;
        z = (z ^ (z >> 30)) * FirstMixer;
        z = (z ^ (z >> 27)) * SecondMixer;
        return z ^ (z >> 31);
    }
}
