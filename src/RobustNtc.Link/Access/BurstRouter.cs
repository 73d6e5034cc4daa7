using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Access;

/// <summary>A burst of a sender that this station does not listen to.</summary>
/// <param name="Time">When it began, in the time of the received samples.</param>
internal sealed record ForeignBurstHeard(SenderId Sender, TimeSpan Time = default) : LinkEvent;

/// <summary>Reads each burst's header, admits the burst or turns it away, and hands it to the service for its kind.</summary>
/// <remarks>It runs on the demodulator's thread.</remarks>
internal sealed class BurstRouter(ReceivingSide side, PeerTable peers, Action<LinkEvent> post)
{
    private bool _hasMetUnknownKind;

    public void Start(Stages stages)
    {
        foreach (IBurstSink service in side.Services)
        {
            service.Start(new ReceiveContext(stages, side.Input, peers, post));
        }
    }

    /// <summary>Takes over a burst.</summary>
    public void Route(ReceivedBurst burst)
    {
        LinkHeader? header = burst is { Header: { } known, Fault: not BurstFault.Format } ? LinkHeader.Read(known) : null;
        var time = TimeSpan.FromSeconds(burst.Start / side.Input.Air.Grid.SampleRateHz);
        if (!Admit(header, time) || !Deliver(burst, header, time))
        {
            burst.Dispose();
        }
    }

    public void Close()
    {
        foreach (IBurstSink service in side.Services)
        {
            service.Close();
        }
    }

    /// <summary>A burst whose header failed may be anyone's, so it is left out only where the user has named one link.</summary>
    private bool Admit(LinkHeader? header, TimeSpan time)
    {
        if (header is null)
        {
            return side.LinkId is null;
        }

        SenderId sender = header.Sender;
        bool isWanted = sender.Link == (side.LinkId ?? sender.Link) && sender == (side.LocalSender ?? sender);
        if (!isWanted)
        {
            post(new ForeignBurstHeard(sender, time));
        }

        return isWanted;
    }

    /// <summary>Returns whether a service took the burst.</summary>
    private bool Deliver(ReceivedBurst burst, LinkHeader? header, TimeSpan time)
    {
        SenderPeer? peer =
            header is not null ? peers.Heard(header.Sender)
            : peers.Senders is [.., var last] ? last
            : null;
        var heard = new HeardBurst(burst, header, peer, time);
        foreach (IReceiveTap tap in side.Taps)
        {
            tap.Burst(heard);
        }

        if (header is UnknownHeader && !_hasMetUnknownKind)
        {
            _hasMetUnknownKind = true;
            post(new Note("a burst holds a kind of payload that this release does not know: update the receiver"));
        }

        return side.Services.Any(service => service.TryTake(heard));
    }
}
