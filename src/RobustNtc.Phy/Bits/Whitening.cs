using System.Runtime.CompilerServices;

namespace RobustNtc.Phy.Bits;

/// <summary>The air format's pseudo-random sequences: SplitMix64, entered at a different point for each use.</summary>
internal static class Whitening
{
    public const long Preamble = 1L << 32,
        Pilots = 2L << 32,
        Data = 3L << 32,
        Planes = 4L << 32,
        Header = 5L << 32;

    /// <summary>64 bits of a sequence. The constants are SplitMix64's own (Steele, Lea and Flood, 2014).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Word(long sequence, long index)
    {
        ulong z = (ulong)(sequence + index) * 0x9E37_79B9_7F4A_7C15;
        z = (z ^ (z >> 30)) * 0xBF58_476D_1CE4_E5B9;
        z = (z ^ (z >> 27)) * 0x94D0_49BB_1331_11EB;
        return z ^ (z >> 31);
    }
}
