namespace RobustNtc.Phy.Coding;

/// <summary>Check t of a row involves bit (t + Shift) mod Z of the column.</summary>
internal readonly record struct Edge(int Column, int Shift);

/// <summary>The 5G NR LDPC code (TS 38.212 clauses 5.2.2, 5.3.2 and 7.2.2) for k message bits in n sent bits.</summary>
/// <remarks>
/// The sent bits are the codeword without its first 2Z bits and its filler bits. They start over when n is longer than that.
/// </remarks>
internal sealed class LdpcCode
{
    public const int MaxLifting = 384;

    public LdpcCode(int messageBits, int sentBits)
    {
        if (messageBits < 24 || sentBits <= messageBits || messageBits > LongestMessage(messageBits / (double)sentBits))
        {
            throw new ArgumentException($"there is no 5G LDPC code for {messageBits} bits in {sentBits}");
        }

        MessageBits = messageBits;
        SentBits = sentBits;
        double rate = messageBits / (double)sentBits;

        // The choice of base graph is that of clause 7.2.2.
        BaseGraph = messageBits <= 292 || (messageBits <= 3824 && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
        MessageColumns = BaseGraph == 1 ? 22 : 10;

        // K_b of clause 5.2.2: the columns that the message must fit in.
        int filled = (BaseGraph, messageBits) switch
        {
            (1, _) => 22,
            (_, > 640) => 10,
            (_, > 560) => 9,
            (_, > 192) => 8,
            _ => 6,
        };

        // Table 5.3.2-1: lifting set i holds its first size times each power of two. Z is the least of all with K_b · Z ≥ k.
        (Lifting, int set) = ((int[])[2, 3, 5, 7, 9, 11, 13, 15])
            .Select(
                (z, i) =>
                {
                    while (z * filled < messageBits)
                    {
                        z *= 2;
                    }

                    return (z, i);
                }
            )
            .Min();

        short[][] table = BaseGraph == 1 ? BaseGraph1.Rows : BaseGraph2.Rows;
        int paritySent = sentBits - (messageBits - (2 * Lifting));
        Rows =
        [
            .. table
                .Take(Math.Max(4, (paritySent + Lifting - 1) / Lifting))
                .Select(row => row.Chunk(9).Select(entry => new Edge(entry[0], entry[1 + set] % Lifting)).ToArray()),
        ];
    }

    public int MessageBits { get; }

    public int SentBits { get; }

    public int BaseGraph { get; }

    /// <summary>Z: the bits in a column and the checks in a row.</summary>
    public int Lifting { get; }

    public int MessageColumns { get; }

    /// <summary>The rows whose parity bits are sent.</summary>
    public Edge[][] Rows { get; }

    public int Columns => MessageColumns + Rows.Length;

    /// <summary>K_cb: base graph 2, which the lowest rates need, holds 10 · 384 bits, and base graph 1 holds 22 · 384.</summary>
    public static int LongestMessage(double rate) => rate <= 0.25 ? 3840 : 8448;

    /// <summary>The stretches of the codeword that are sent, in order.</summary>
    public IEnumerable<(int Start, int Length)> SentRuns()
    {
        (int Start, int End)[] runs = [(2 * Lifting, MessageBits), (MessageColumns * Lifting, Columns * Lifting)];
        for (int left = SentBits, i = 0; left > 0; i ^= 1)
        {
            int length = Math.Min(left, runs[i].End - runs[i].Start);
            left -= length;
            yield return (runs[i].Start, length);
        }
    }
}
