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

    // The bytes that are scrambled, and then moved, in one go.
    private const int Run = 512;

    // Sections of one size often follow each other, and the search for a step takes as long as a short one.
    [ThreadStatic]
    private static (int Length, long Period, int Step) _last;

    [SkipLocalsInit]
    public static unsafe void Interleave(ReadOnlySpan<byte> bits, long count, long period, Span<byte> destination)
    {
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(bits);
        int whole = (int)(count / 64),
            bytes = 8 * whole;
        var walk = FirstPlaces(bytes, period);
        int* places = stackalloc int[Run];
        byte* run = stackalloc byte[Run];
        fixed (byte* to = destination[..bytes])
        {
            for (int first = 0; first < bytes; first += Run)
            {
                int length = Math.Min(Run, bytes - first);
                bits.Slice(first, length).CopyTo(new Span<byte>(run, Run));
                for (int i = 0; i < Run / 64; i++)
                {
                    ((Vector512<ulong>*)run)[i] = Transpose(
                        ((Vector512<ulong>*)run)[i] ^ Whitening.Words(Whitening.Data, (first / 8) + (8 * i))
                    );
                }

                walk.Places = NextPlaces(walk.Places, walk.Stride, bytes, places);
                for (nint i = 0; i < length; i += 4)
                {
                    uint four = *(uint*)(run + i);
                    to[places[i]] = (byte)four;
                    to[places[i + 1]] = (byte)(four >> 8);
                    to[places[i + 2]] = (byte)(four >> 16);
                    to[places[i + 3]] = (byte)(four >> 24);
                }
            }
        }

        MemoryMarshal.Cast<byte, ulong>(destination)[whole] = words[whole] ^ Whitening.Word(Whitening.Data, whole);
    }

    [SkipLocalsInit]
    public static unsafe void Deinterleave(ReadOnlySpan<byte> bits, long count, long period, Span<byte> destination)
    {
        Span<ulong> words = MemoryMarshal.Cast<byte, ulong>(destination);
        int whole = (int)(count / 64),
            bytes = 8 * whole;
        var walk = FirstPlaces(bytes, period);
        int* places = stackalloc int[Run];
        byte* run = stackalloc byte[Run];
        fixed (byte* from = bits[..bytes])
        {
            for (int first = 0; first < bytes; first += Run)
            {
                walk.Places = NextPlaces(walk.Places, walk.Stride, bytes, places);
                for (nint i = 0; i < Run; i += 4)
                {
                    run[i] = from[places[i]];
                    run[i + 1] = from[places[i + 1]];
                    run[i + 2] = from[places[i + 2]];
                    run[i + 3] = from[places[i + 3]];
                }

                for (int i = 0; i < Run / 64; i++)
                {
                    ((Vector512<ulong>*)run)[i] =
                        Transpose(((Vector512<ulong>*)run)[i]) ^ Whitening.Words(Whitening.Data, (first / 8) + (8 * i));
                }

                new Span<byte>(run, Math.Min(Run, bytes - first)).CopyTo(destination[first..]);
            }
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

    /// <summary>Writes where a run's bytes go, and returns where those of the word after it do.</summary>
    private static unsafe Vector256<int> NextPlaces(Vector256<int> places, int stride, int length, int* run)
    {
        // Two at a time, as each waits for the one before.
        Vector256<int> second = Advance(places, stride, length);
        int twice = (int)(2L * stride % length);
        for (int i = 0; i < Run; i += 16, places = Advance(places, twice, length), second = Advance(second, twice, length))
        {
            places.Store(run + i);
            second.Store(run + i + 8);
        }

        return places;
    }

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
        if (length > 0 && (_last.Length, _last.Period) != (length, period))
        {
            _last = (length, period, Steps(length).Take(Candidates).MinBy(candidate => Collisions(candidate, length, period)));
        }

        int step = length == 0 ? 0 : _last.Step;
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

    /// <summary>Transposes each word's 8×8 bits by three delta swaps: of single bits, of 2×2 blocks and of 4×4 blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<ulong> Transpose(Vector512<ulong> x)
    {
        x = Swap(x, 7, 0x00AA_00AA_00AA_00AA);
        x = Swap(x, 14, 0x0000_CCCC_0000_CCCC);
        return Swap(x, 28, 0x0000_0000_F0F0_F0F0);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector512<ulong> Swap(Vector512<ulong> x, int distance, ulong mask)
        {
            Vector512<ulong> differ = (x ^ (x >> distance)) & Vector512.Create(mask);
            return x ^ differ ^ (differ << distance);
        }
    }
}
