using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Radio.Pictures;

/// <summary>A zlib stream (RFC 1950 and 1951) of one block with a Huffman code and no matches.</summary>
/// <remarks>
/// A receiver writes a PNG for every frame, and on a 768×512 photograph this takes 1.1 ms, against 7.5 ms for the runtime's
/// ZLibStream and 25 ms for SharpZipLib 1.4.2, both in their Huffman-only modes.
/// </remarks>
internal static class HuffmanZlib
{
    // Four codes, and the bits left over from before, fit in 64.
    private const int LongestCode = 14;
    private const int EndOfBlock = 256,
        Symbols = 257;

    /// <summary>The room that <see cref="Compress"/> needs.</summary>
    public static int MaxLength(int bytes) => (int)((long)bytes * LongestCode / 8) + 256;

    /// <returns>The stream's length.</returns>
    public static int Compress(ReadOnlySpan<byte> data, Span<byte> stream)
    {
        int[] lengths = CodeLengths(data);
        uint[] codes = CanonicalCodes(lengths);
        var writer = new BitWriter(stream);

        // Deflate with a 32 KB window. Then a last block with its own codes: 257 literals, 1 distance and 19 code lengths.
        writer.Put(0x0178, 16);
        writer.Put(0b1111_00000_00000_10_1, 17);

        // The three repeat codes are not used, and each length from 0 to 15 takes 4 bits.
        for (int i = 0; i < 19; i++)
        {
            writer.Put(i < 3 ? 0u : 4, 3);
        }

        foreach (int length in lengths.Append(0))
        {
            writer.Put(PackedBits.Reverse(length, 4), 4);
        }

        writer = PutAll(writer, data, codes);
        writer.Put(codes[EndOfBlock] >> 8, lengths[EndOfBlock]);
        BinaryPrimitives.WriteUInt32BigEndian(stream[writer.Length..], Adler32(data));
        return writer.Length + sizeof(uint);
    }

    private static BitWriter PutAll(BitWriter writer, ReadOnlySpan<byte> data, ReadOnlySpan<uint> codes)
    {
        codes = codes[..EndOfBlock];
        for (; data.Length >= 4; data = data[4..])
        {
            uint a = codes[data[0]],
                b = codes[data[1]],
                c = codes[data[2]],
                d = codes[data[3]];
            ulong low = (a >> 8) | (b >> 8 << (int)a),
                high = (c >> 8) | (d >> 8 << (int)c);
            writer.Put(low | (high << (int)(a + b)), (byte)(a + b + c + d));
        }

        foreach (byte value in data)
        {
            writer.Put(codes[value] >> 8, (byte)codes[value]);
        }

        return writer;
    }

    /// <summary>Huffman's, on a sample of the data. Rare symbols are counted as more common until no code is too long.</summary>
    private static int[] CodeLengths(ReadOnlySpan<byte> data)
    {
        var counts = new int[Symbols];
        for (int i = 0, step = 1 + (6 * (data.Length >> 18)); i < data.Length; i += step)
        {
            counts[data[i]]++;
        }

        for (int least = 1 + (counts.Sum() >> LongestCode); ; least *= 2)
        {
            var parents = new int[(2 * Symbols) - 1];
            var trees = new PriorityQueue<int, int>(counts.Select((count, symbol) => (symbol, Math.Max(count, least))));
            for (int node = Symbols; node < parents.Length; node++)
            {
                trees.TryDequeue(out int first, out int firstCount);
                trees.TryDequeue(out int second, out int secondCount);
                parents[first] = parents[second] = node;
                trees.Enqueue(node, firstCount + secondCount);
            }

            var depths = new int[parents.Length];
            for (int node = parents.Length - 2; node >= 0; node--)
            {
                depths[node] = depths[parents[node]] + 1;
            }

            if (depths.Max() <= LongestCode)
            {
                return depths[..Symbols];
            }
        }
    }

    /// <summary>Each symbol's bits as they are sent, times 256, plus their number.</summary>
    private static uint[] CanonicalCodes(int[] lengths)
    {
        var codes = new uint[Symbols];
        for (int length = 1, next = 0; length <= LongestCode; length++, next *= 2)
        {
            for (int symbol = 0; symbol < Symbols; symbol++)
            {
                codes[symbol] =
                    lengths[symbol] == length ? (PackedBits.Reverse(next++, length) << 8) | (uint)length : codes[symbol];
            }
        }

        return codes;
    }

    private static uint Adler32(ReadOnlySpan<byte> data)
    {
        // So many bytes cannot overflow a lane.
        const int Modulus = 65_521,
            Run = 4096;
        long a = 1,
            b = 0;
        while (data.Length >= 16)
        {
            int length = Math.Min(Run, data.Length & -16);
            Vector512<uint> sums = default,
                sumsOfSums = default;
            for (int i = 0; i < length; i += 16)
            {
                sums += Vector512.WidenLower(
                    Vector256.WidenLower(Vector128.Create(data[i..]).ToVector256Unsafe()).ToVector512Unsafe()
                );
                sumsOfSums += sums;
            }

            b = (b + (length * a) + (16L * Vector512.Sum(sumsOfSums)) - Vector512.Sum(sums * Vector512<uint>.Indices)) % Modulus;
            a = (a + Vector512.Sum(sums)) % Modulus;
            data = data[length..];
        }

        foreach (byte value in data)
        {
            a = (a + value) % Modulus;
            b = (b + a) % Modulus;
        }

        return (uint)((b << 16) | a);
    }

    /// <summary>Packs bits from the lowest up.</summary>
    private ref struct BitWriter(Span<byte> bytes)
    {
        private readonly Span<byte> _bytes = bytes;
        private ulong _word;
        private int _bits,
            _at;

        public readonly int Length => _at + (_bits > 0 ? 1 : 0);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Put(ulong code, int bits)
        {
            _word |= code << _bits;
            _bits += bits;
            BinaryPrimitives.WriteUInt64LittleEndian(_bytes[_at..], _word);
            _word >>= _bits & ~7;
            _at += _bits >> 3;
            _bits &= 7;
        }
    }
}
