using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Bits;

/// <summary>Scrambles a section's bits, and sends neighbours to cells that are far apart in time and frequency.</summary>
/// <remarks>
/// Each 64-bit word is XORed with a whitening word and transposed as 8×8 bits, which parts every run of eight. Its bytes then
/// go round the section in steps of the golden ratio. The bits after the last whole word are scrambled and stay in place.
/// All buffers are as <see cref="PackedBits"/> allocates them. A period is the bits after which the cells come round to the
/// same subcarrier.
/// </remarks>
internal static class Interleaver
{
    // The air format fixes these: of 8 candidate steps, the one whose first 256 bytes cover 2⁵ bands most evenly is used.
    private const int Candidates = 8,
        TrialBytes = 256,
        BandBits = 5;

    public static void Interleave(ReadOnlySpan<byte> bits, long count, long period, Span<byte> destination)
    {
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(bits);
        int whole = (int)(count / 64),
            bytes = 8 * whole;
        var (places, stride) = FirstPlaces(bytes, period);
        for (int i = 0; i < whole; i++, places = Advance(places, stride, bytes))
        {
            ulong word = Transpose(words[i] ^ Whitening.Word(Whitening.Data, i));
            destination[places[0]] = (byte)word;
            destination[places[1]] = (byte)(word >> 8);
            destination[places[2]] = (byte)(word >> 16);
            destination[places[3]] = (byte)(word >> 24);
            destination[places[4]] = (byte)(word >> 32);
            destination[places[5]] = (byte)(word >> 40);
            destination[places[6]] = (byte)(word >> 48);
            destination[places[7]] = (byte)(word >> 56);
        }

        MemoryMarshal.Cast<byte, ulong>(destination)[whole] = words[whole] ^ Whitening.Word(Whitening.Data, whole);
    }

    public static void Deinterleave(ReadOnlySpan<byte> bits, long count, long period, Span<byte> destination)
    {
        Span<ulong> words = MemoryMarshal.Cast<byte, ulong>(destination);
        int whole = (int)(count / 64),
            bytes = 8 * whole;
        var (places, stride) = FirstPlaces(bytes, period);
        for (int i = 0; i < whole; i++, places = Advance(places, stride, bytes))
        {
            ulong word =
                bits[places[0]]
                | ((ulong)bits[places[1]] << 8)
                | ((ulong)bits[places[2]] << 16)
                | ((ulong)bits[places[3]] << 24)
                | ((ulong)bits[places[4]] << 32)
                | ((ulong)bits[places[5]] << 40)
                | ((ulong)bits[places[6]] << 48)
                | ((ulong)bits[places[7]] << 56);
            words[i] = Transpose(word) ^ Whitening.Word(Whitening.Data, i);
        }

        words[whole] =
            (PackedBits.Peek(bits, 64L * whole) ^ Whitening.Word(Whitening.Data, whole)) & ((1UL << (int)(count % 64)) - 1);
    }

    /// <summary>The same for log-likelihood ratios, one to a bit.</summary>
    public static void Deinterleave(ReadOnlySpan<short> llrs, long period, Span<short> destination)
    {
        int whole = destination.Length / 64,
            bytes = 8 * whole;
        var (places, stride) = FirstPlaces(bytes, period);
        for (int i = 0; i < whole; i++, places = Advance(places, stride, bytes))
        {
            ulong flips = Whitening.Word(Whitening.Data, i);
            Span<short> word = destination.Slice(64 * i, 64);
            for (int b = 0; b < 8; b++)
            {
                ReadOnlySpan<short> run = llrs.Slice(8 * places[b], 8);
                for (int j = 0; j < run.Length; j++)
                {
                    word[(8 * j) + b] = Flip(run[j], flips >> ((8 * j) + b));
                }
            }
        }

        for (int i = 64 * whole; i < destination.Length; i++)
        {
            destination[i] = Flip(llrs[i], Whitening.Word(Whitening.Data, whole) >> i);
        }
    }

    private static short Flip(short llr, ulong bit) => (short)(llr * (1 - (2 * (int)(bit & 1))));

    /// <summary>(places + stride) mod length, with no division.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Advance(Vector256<int> places, int stride, int length)
    {
        places += Vector256.Create(stride - length);
        return places + (Vector256.Create(length) & (places >> 31));
    }

    /// <summary>Where the first word's bytes go, and how far on the next word's go.</summary>
    private static (Vector256<int> Places, int Stride) FirstPlaces(int length, long period)
    {
        int step = length == 0 ? 0 : Steps(length).Take(Candidates).MinBy(candidate => Collisions(candidate, length, period));
        int Place(int index) => (int)((long)index * step % Math.Max(1, length));
        return (Vector256.Create([.. Enumerable.Range(0, 8).Select(Place)]), Place(8));
    }

    /// <summary>Odd steps from length/φ² ≈ 0.382 · length up. One that is prime to the length visits every place once.</summary>
    private static IEnumerable<int> Steps(int length) =>
        Enumerable
            .InfiniteSequence((int)(length * 382L / 1000) | 1, 2)
            .Where(step => BigInteger.GreatestCommonDivisor(step, length).IsOne)
            .Select(step => step % length);

    /// <summary>
    /// How unevenly a run of bytes covers the band: the pairs of them that share a sub-band. A step that beats with the period
    /// would leave a code block in one fade.
    /// </summary>
    private static int Collisions(int step, int length, long period)
    {
        Span<int> counts = stackalloc int[1 << BandBits];

        // A place within the period as a 64-bit fraction, which wraps by overflow. Its top bits are the sub-band.
        ulong fractionPerBit = ulong.MaxValue / (ulong)period;
        int pairs = 0;
        for (int i = 0, place = 0; i < Math.Min(TrialBytes, length); i++, place += place < length - step ? step : step - length)
        {
            int band = (int)((8 * (ulong)place * fractionPerBit) >> (64 - BandBits));
            pairs += counts[band];
            counts[band]++;
        }

        return pairs;
    }

    /// <summary>Transposes 8×8 bits by three delta swaps: of single bits, of 2×2 blocks and of 4×4 blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Transpose(ulong x)
    {
        x = Swap(x, 7, 0x00AA_00AA_00AA_00AA);
        x = Swap(x, 14, 0x0000_CCCC_0000_CCCC);
        return Swap(x, 28, 0x0000_0000_F0F0_F0F0);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static ulong Swap(ulong x, int distance, ulong mask)
        {
            ulong differ = (x ^ (x >> distance)) & mask;
            return x ^ differ ^ (differ << distance);
        }
    }
}
