using RobustNtc.Link.Services.Symbols;
using RobustNtc.Phy;

namespace RobustNtc.Link.Ends;

/// <summary>A datagram that arrived whole.</summary>
public sealed class ReceivedDatagram
{
    internal ReceivedDatagram(int linkId, long sequence, ReadOnlyMemory<byte> bytes) =>
        (LinkId, Sequence, Bytes) = (linkId, sequence, bytes);

    /// <summary>The sender's <see cref="Transmitter.LinkId"/>.</summary>
    public int LinkId { get; }

    /// <summary>The sender's count, from 0. A number that is skipped was lost.</summary>
    public long Sequence { get; }

    /// <summary>As they were sent.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }
}

/// <summary>One row of the user's own symbols, or the reason that it was lost.</summary>
public sealed class ReceivedSymbols
{
    private readonly RowReceived _received;

    internal ReceivedSymbols(RowReceived received) => _received = received;

    /// <summary>The sender's <see cref="Transmitter.LinkId"/>.</summary>
    public int LinkId => _received.Sender.Link;

    /// <summary>The sender's count, from 0.</summary>
    public long Sequence => _received.Row.Sequence;

    /// <summary>Zero-forcing estimates at the sender's scale: each is what was sent plus noise. Empty if the row was lost.</summary>
    public ReadOnlyMemory<Iq> Symbols => _received.Row.Symbols;

    /// <summary>E|received − sent|² of each symbol, as the receiver estimates it.</summary>
    public ReadOnlyMemory<float> NoiseVariance => _received.Row.NoiseVariance;

    /// <summary>Why the row was lost; null if it arrived.</summary>
    public string? Reason => _received.Row.Reason;
}
