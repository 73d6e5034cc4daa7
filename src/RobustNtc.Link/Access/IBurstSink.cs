using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Access;

/// <summary>A burst that the router has admitted.</summary>
/// <param name="Header">Null if it could not be read.</param>
/// <param name="Peer">Its sender. With no header it is the one that was heard last, and null if there was none.</param>
/// <param name="Time">When it began, in the time of the received samples.</param>
internal sealed record HeardBurst(ReceivedBurst Burst, LinkHeader? Header, SenderPeer? Peer, TimeSpan Time)
{
    /// <summary>Of a keyed burst.</summary>
    public KeySession? Session { get; init; }

    /// <summary>False while its sender has yet to show that it is no recording, at a station that asks for that.</summary>
    public bool IsFresh { get; init; } = true;

    public TimeSpan AirTime => TimeSpan.FromMilliseconds(Header is null ? 0 : Burst.Header!.AirTimeMs);

    /// <summary>Of a burst whose header was read.</summary>
    public Sighting Sighting => new(Header!.Sequence, Time, AirTime);
}

/// <summary>What a station gives the services that receive.</summary>
internal sealed record ReceiveContext(Stages Stages, SampleInput Input, PeerTable Peers, Action<LinkEvent> Post);

/// <summary>The receiving half of a service: it consumes bursts of its kind. The demodulator's thread calls it.</summary>
internal interface IBurstSink
{
    /// <summary>Starts the threads that decode.</summary>
    void Start(ReceiveContext context);

    /// <summary>Takes over a burst if it is of its kind, and says whether it did. It may block only if the samples can wait.</summary>
    bool TryTake(HeardBurst heard);

    /// <summary>Comes after the last burst.</summary>
    void Close();
}
