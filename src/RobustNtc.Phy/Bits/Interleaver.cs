using System.Numerics;
using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Bits;

/// <summary>Scrambles a section's bits, and sends neighbours to cells that are far apart in time and frequency.</summary>
/// <remarks>
/// Each 64-bit word is XORed with a whitening word and transposed as 8×8 bits, which parts every run of eight. Its bytes then
/// go round the section in steps of the golden ratio. The bits after the last whole word are scrambled and stay in place.
/// All buffers are as <see cref="PackedBits"/> allocates them.
/// </remarks>
internal static class Interleaver
{
    public static void Interleave(ReadOnlySpan<byte> bits, long count, Span<byte> destination)
    {
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(bits);
        int whole = (int)(count / 64), bytes = 8 * whole, step = Step(bytes);
        for (int i = 0, at = 0; i < whole; i++)
        {
            ulong word = Transpose(words[i] ^ Whitening.Word(Whitening.Data, i));
            for (int b = 0; b < 8; b++, word >>= 8, at = Advance(at, step, bytes))
            {
                destination[at] = (byte)word;
            }
        }

        MemoryMarshal.Cast<byte, ulong>(destination)[whole] = words[whole] ^ Whitening.Word(Whitening.Data, whole);
    }

    public static void Deinterleave(ReadOnlySpan<byte> bits, long count, Span<byte> destination)
    {
        Span<ulong> words = MemoryMarshal.Cast<byte, ulong>(destination);
        int whole = (int)(count / 64), bytes = 8 * whole, step = Step(bytes);
        for (int i = 0, at = 0; i < whole; i++)
        {
            ulong word = 0;
            for (int shift = 0; shift < 64; shift += 8, at = Advance(at, step, bytes))
            {
                word |= (ulong)bits[at] << shift;
            }

            words[i] = Transpose(word) ^ Whitening.Word(Whitening.Data, i);
        }

        words[whole] = (PackedBits.Peek(bits, 64L * whole) ^ Whitening.Word(Whitening.Data, whole)) & ((1UL << (int)(count % 64)) - 1);
    }

    /// <summary>The same for log-likelihood ratios, one to a bit.</summary>
    public static void Deinterleave(ReadOnlySpan<short> ratios, Span<short> destination)
    {
        int whole = destination.Length / 64, bytes = 8 * whole, step = Step(bytes);
        for (int i = 0, at = 0; i < whole; i++)
        {
            ulong flips = Whitening.Word(Whitening.Data, i);
            Span<short> word = destination.Slice(64 * i, 64);
            for (int b = 0; b < 8; b++, at = Advance(at, step, bytes))
            {
                ReadOnlySpan<short> run = ratios.Slice(8 * at, 8);
                for (int j = 0; j < run.Length; j++)
                {
                    word[(8 * j) + b] = Flip(run[j], flips >> ((8 * j) + b));
                }
            }
        }

        for (int i = 64 * whole; i < destination.Length; i++)
        {
            destination[i] = Flip(ratios[i], Whitening.Word(Whitening.Data, whole) >> i);
        }
    }

    private static short Flip(short ratio, ulong bit) => (short)(ratio * (1 - (2 * (int)(bit & 1))));

    private static int Advance(int at, int step, int length)
    {
        at += step - length;
        return at + (length & (at >> 31));
    }

    private static int Step(int length)
    {
        int step = (int)(length * 382L / 1000) | 1;
        while (length > 0 && !BigInteger.GreatestCommonDivisor(step, length).IsOne)
        {
            step += 2;
        }

        return step;
    }

    private static ulong Transpose(ulong x)
    {
        x = Swap(x, 7, 0x00AA_00AA_00AA_00AA);
        x = Swap(x, 14, 0x0000_CCCC_0000_CCCC);
        return Swap(x, 28, 0x0000_0000_F0F0_F0F0);

        static ulong Swap(ulong x, int distance, ulong mask)
        {
            ulong differ = (x ^ (x >> distance)) & mask;
            return x ^ differ ^ (differ << distance);
        }
    }
}
