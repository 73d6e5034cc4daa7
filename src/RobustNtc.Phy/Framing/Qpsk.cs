using System.Runtime.CompilerServices;
using RobustNtc.Phy.Coding;

namespace RobustNtc.Phy.Framing;

/// <summary>QPSK at unit power, as preambles and headers use it. A bit of 0 is positive.</summary>
internal static class Qpsk
{
    /// <summary>The point for the two lowest bits: I, then Q.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq Point(ulong bits) => new Iq(1 - (2 * (int)(bits & 1)), 1 - (int)(bits & 2)) * MathF.Sqrt(0.5f);

    /// <summary>A bit's LLR, 2√2 · y/N₀, in the units of <see cref="LdpcDecoder"/>.</summary>
    /// <param name="weighted">One axis of an equalised cell, over the cell's noise variance.</param>
    public static short Llr(float weighted) =>
        (short)
            float.ClampNative(
                MathF.Round(weighted * (MathF.Sqrt(8) * LdpcDecoder.UnitsPerNat)),
                -LdpcDecoder.Limit,
                LdpcDecoder.Limit
            );
}
