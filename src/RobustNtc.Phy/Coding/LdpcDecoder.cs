using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Phy.Coding;

/// <summary>A layered LDPC decoder on 16-bit log-likelihood ratios, positive for a 0 bit.</summary>
/// <remarks>
/// Checks follow the approximate-min* rule (Jones et al., MILCOM 2003), which is close to belief propagation at every rate.
/// A column is stored twice over, in the rotation of the row that wrote it last, so any cyclic shift is one unaligned read.
/// </remarks>
internal sealed class LdpcDecoder
{
    /// <summary>An LLR of one nat.</summary>
    public const int UnitsPerNat = 32;

    /// <summary>The largest LLR on input and in a message. Thirty of them, the most in a column, fit in 16 bits.</summary>
    public const short Limit = 30 * UnitsPerNat;

    // The sizes of base graph 1, the larger.
    private const int MaxColumns = 68,
        MaxEdges = 316,
        MaxDegree = 19;
    private const int Stride = (2 * LdpcCode.MaxLifting) + 64;

    // log(1 + e^−x) is close to max(0, ⅝ − x/4).
    private const short Knee = 5 * UnitsPerNat / 8;

    private readonly short[] _beliefs = new short[MaxColumns * Stride];
    private readonly int[] _rotation = new int[MaxColumns];
    private readonly Vector<short>[] _messages = new Vector<short>[MaxEdges * LdpcCode.MaxLifting / Vector<short>.Count];
    private readonly Vector<short>[] _incoming = new Vector<short>[MaxDegree * LdpcCode.MaxLifting / Vector<short>.Count];
    private readonly short[] _codeword = new short[MaxColumns * LdpcCode.MaxLifting];

    /// <summary>A decoder holds 400 kB, which is too much to allocate for each burst.</summary>
    [field: ThreadStatic]
    public static LdpcDecoder OfThisThread => field ??= new();

    /// <summary>Iterates until the message passes <paramref name="accept"/>.</summary>
    /// <param name="message">Receives the best guess, packed as <see cref="PackedBits"/> allocates it.</param>
    /// <returns>Whether it passed.</returns>
    public bool Decode(
        LdpcCode code,
        ReadOnlySpan<short> llrs,
        int iterations,
        Span<byte> message,
        Predicate<ReadOnlySpan<byte>> accept
    )
    {
        Load(code, llrs);
        int vectors = (code.Lifting + Vector<short>.Count - 1) / Vector<short>.Count;
        _messages.AsSpan(0, vectors * code.Rows.Sum(row => row.Length)).Clear();
        for (int iteration = 0; iteration < iterations; iteration++)
        {
            int edge = 0;
            foreach (Edge[] row in code.Rows)
            {
                Span<Vector<short>> incoming = _incoming.AsSpan(0, row.Length * vectors),
                    messages = _messages.AsSpan(edge * vectors, incoming.Length);
                Gather(row, code.Lifting, vectors, messages, incoming);
                Check(incoming, messages, vectors);
                Scatter(row, code.Lifting, vectors, incoming);
                edge += row.Length;
            }

            Decide(code, message);
            if (accept(message[..((code.MessageBits + 7) / 8)]))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// The check-node update. The least reliable input gets the box-plus of all the others, and every other input gets the
    /// box-plus of all. <paramref name="incoming"/> leaves as the new posterior LLRs.
    /// </summary>
    private static void Check(Span<Vector<short>> incoming, Span<Vector<short>> messages, int vectors)
    {
        for (int v = 0; v < vectors; v++)
        {
            Vector<short> parity = incoming[v],
                least = Vector.Abs(parity),
                others = new(Limit);
            for (int i = v + vectors; i < incoming.Length; i += vectors)
            {
                Vector<short> magnitude = Vector.Abs(incoming[i]);
                parity ^= incoming[i];
                others = BoxPlus(others, Vector.Min(Vector.Max(magnitude, least), new Vector<short>(2 * Limit)));
                least = Vector.Min(magnitude, least);
            }

            Vector<short> all = BoxPlus(others, Vector.Min(least, new Vector<short>(2 * Limit)));
            for (int i = v; i < incoming.Length; i += vectors)
            {
                Vector<short> belief = incoming[i],
                    sign = (parity ^ belief) >> 15;
                Vector<short> message =
                    (Vector.ConditionalSelect(Vector.Equals(Vector.Abs(belief), least), others, all) ^ sign) - sign;
                messages[i] = message;
                incoming[i] = belief + message;
            }
        }
    }

    /// <summary>a ⊞ b = min(a, b) + log(1 + e^−(a+b)) − log(1 + e^−|a−b|), for magnitudes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<short> BoxPlus(Vector<short> a, Vector<short> b)
    {
        Vector<short> knee = new(Knee);
        Vector<short> correction = Vector.Min((a + b) >> 2, knee) - Vector.Min(Vector.Abs(a - b) >> 2, knee);
        return Vector.Max(Vector.Min(a, b) - correction, Vector<short>.Zero);
    }

    /// <summary>Undoes rate matching: punctured bits get an LLR of 0, filler bits are known, and repeats add up.</summary>
    private void Load(LdpcCode code, ReadOnlySpan<short> llrs)
    {
        int z = code.Lifting;
        Span<short> codeword = _codeword.AsSpan(0, code.Columns * z);
        codeword.Clear();
        codeword[code.MessageBits..(code.MessageColumns * z)].Fill(Limit);
        foreach (var (start, length) in code.SentRuns())
        {
            Span<short> run = codeword.Slice(start, length);
            TensorPrimitives.Add(run, llrs[..length], run);
            TensorPrimitives.Clamp(run, (short)-Limit, Limit, run);
            llrs = llrs[length..];
        }

        for (int column = 0; column < code.Columns; column++)
        {
            codeword.Slice(column * z, z).CopyTo(_beliefs.AsSpan(column * Stride));
            codeword.Slice(column * z, z).CopyTo(_beliefs.AsSpan((column * Stride) + z));
            _rotation[column] = 0;
        }
    }

    private Span<Vector<short>> Column(int column, int offset, int vectors) =>
        MemoryMarshal.Cast<short, Vector<short>>(_beliefs.AsSpan((column * Stride) + offset, vectors * Vector<short>.Count));

    /// <summary>The variable-to-check messages of a row: each posterior, rotated, less this row's last message to it.</summary>
    private void Gather(Edge[] row, int z, int vectors, ReadOnlySpan<Vector<short>> messages, Span<Vector<short>> incoming)
    {
        int i = 0;
        foreach (Edge edge in row)
        {
            int offset = edge.Shift - _rotation[edge.Column];
            foreach (Vector<short> belief in Column(edge.Column, offset + (z & (offset >> 31)), vectors))
            {
                incoming[i] = belief - messages[i];
                i++;
            }
        }
    }

    /// <summary>Stores a row's new posteriors, in its own rotation.</summary>
    private void Scatter(Edge[] row, int z, int vectors, ReadOnlySpan<Vector<short>> updated)
    {
        foreach (Edge edge in row)
        {
            // The second copy goes last, as it overwrites the spare lanes at the end of the first.
            for (int offset = 0; offset <= z; offset += z)
            {
                Span<Vector<short>> column = Column(edge.Column, offset, vectors);
                for (int v = 0; v < column.Length; v++)
                {
                    column[v] = updated[v];
                }
            }

            _rotation[edge.Column] = edge.Shift;
            updated = updated[vectors..];
        }
    }

    private void Decide(LdpcCode code, Span<byte> message)
    {
        var writer = new PackedBits.Writer(message);
        for (int column = 0, left = code.MessageBits; left > 0; column++, left -= code.Lifting)
        {
            int start = (column * Stride) + code.Lifting - _rotation[column],
                length = Math.Min(left, code.Lifting);
            for (int i = 0; i < length; i += 16)
            {
                int count = Math.Min(16, length - i);
                writer.Put(Vector256.Create(_beliefs, start + i).ExtractMostSignificantBits() & ((1u << count) - 1), count);
            }
        }
    }
}
