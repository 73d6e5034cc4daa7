namespace RobustNtc.Link.Framing;

/// <summary>Which of a station's latest messages of bytes have arrived. Their numbers wrap at 16 bits.</summary>
/// <param name="Next">All the messages before this one are known to have been sent.</param>
/// <param name="Arrived">Bit i is set if message Next − 1 − i has.</param>
internal readonly record struct ByteAck(ushort Next, ulong Arrived)
{
    /// <summary>How many messages it tells of.</summary>
    public const int Span = 48;

    /// <summary>Null for a message that it does not know to have been sent. One that is too old to tell counts as lost.</summary>
    public bool? Has(ushort message) =>
        (short)(Next - 1 - message) is >= 0 and var back ? back < Span && ((Arrived >> back) & 1) == 1 : null;

    /// <summary>With the news that all before a number have been sent. A number that goes back means that the sender has restarted.</summary>
    public ByteAck SentUpTo(ushort next) =>
        new(next, (short)(next - Next) is >= 0 and < Span and var ahead ? (Arrived << ahead) & ((1UL << Span) - 1) : 0);

    /// <summary>With the newest message, and whether it came whole.</summary>
    public ByteAck With(ushort message, bool hasArrived) =>
        new((ushort)(message + 1), SentUpTo((ushort)(message + 1)).Arrived | (hasArrived ? 1UL : 0));
}
