using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace RobustNtc.Phy.Bits;

/// <summary>
/// Bits in bytes, lowest first. A buffer has slack after its last bit, so that any field is one unaligned word.
/// </summary>
internal static class PackedBits
{
    public static int BytesFor(long bits) => (int)((bits / 64) + 2) * 8;

    public static byte[] Allocate(long bits) => new byte[BytesFor(bits)];

    /// <summary>The next 57 bits or more from a position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Peek(ReadOnlySpan<byte> bytes, long position) =>
        BinaryPrimitives.ReadUInt64LittleEndian(bytes[(int)(position >> 3)..]) >> (int)(position & 7);

    /// <summary>A value's lowest bits in the opposite order.</summary>
    public static uint Reverse(int value, int bits)
    {
        uint reversed = 0;
        for (; bits > 0; bits--, value >>= 1)
        {
            reversed = (reversed << 1) | ((uint)value & 1);
        }

        return reversed;
    }

    /// <summary>Appends fields of up to 32 bits.</summary>
    public ref struct Writer(Span<byte> bytes, long position = 0)
    {
        private readonly Span<byte> _bytes = bytes;
        private int _index = (int)(position >> 3),
            _held = (int)(position & 7);
        private ulong _word = bytes[(int)(position >> 3)] & ((1u << (int)(position & 7)) - 1);

        /// <param name="value">Has no bit set from <paramref name="count"/> up.</param>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Put(uint value, int count)
        {
            _word |= (ulong)value << _held;
            _held += count;
            BinaryPrimitives.WriteUInt64LittleEndian(_bytes[_index..], _word);
            _index += _held >> 3;
            _word >>= _held & ~7;
            _held &= 7;
        }
    }
}
