using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Phy.Coding;

/// <summary>Encodes 5G LDPC by back substitution, with one byte to a bit.</summary>
internal static class LdpcEncoder
{
    /// <summary>Appends the code's sent bits.</summary>
    /// <param name="message">Packed, lowest bit first.</param>
    public static void Encode(LdpcCode code, ReadOnlySpan<byte> message, ref PackedBits.Writer destination)
    {
        int z = code.Lifting,
            first = code.MessageColumns;
        Span<byte> word = stackalloc byte[(code.Columns * z) + 16],
            sum = stackalloc byte[z];
        for (int i = 0; i < code.MessageBits; i++)
        {
            word[i] = (byte)((message[i >> 3] >> (i & 7)) & 1);
        }

        // In the sum of the four core rows every parity column cancels, but for one rotation of the first.
        int rotation = 0;
        foreach (Edge[] row in code.Rows.AsSpan(0, 4))
        {
            foreach (Edge edge in row)
            {
                rotation ^= edge.Column == first ? edge.Shift : 0;
                if (edge.Column < first)
                {
                    AddRotated(word.Slice(edge.Column * z, z), edge.Shift, sum);
                }
            }
        }

        AddRotated(sum, (z - rotation) % z, word.Slice(first * z, z));

        // Each other row, but the fourth, ends in one new parity column with no shift.
        for (int row = 0; row < code.Rows.Length; row += row == 2 ? 2 : 1)
        {
            Edge[] edges = code.Rows[row];
            foreach (Edge edge in edges.AsSpan(..^1))
            {
                AddRotated(word.Slice(edge.Column * z, z), edge.Shift, word.Slice(edges[^1].Column * z, z));
            }
        }

        foreach (var (start, length) in code.SentRuns())
        {
            for (int i = 0; i < length; i += 16)
            {
                int count = Math.Min(16, length - i);
                destination.Put(
                    (-Vector128.Create<byte>(word[(start + i)..])).ExtractMostSignificantBits() & ((1u << count) - 1),
                    count
                );
            }
        }
    }

    private static void AddRotated(ReadOnlySpan<byte> column, int shift, Span<byte> sum)
    {
        TensorPrimitives.Xor(sum[..^shift], column[shift..], sum[..^shift]);
        TensorPrimitives.Xor(sum[^shift..], column[..shift], sum[^shift..]);
    }
}
