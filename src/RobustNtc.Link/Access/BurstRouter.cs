using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Access;

/// <summary>A burst of a sender that this station does not listen to.</summary>
/// <param name="Time">When it began, in the time of the received samples.</param>
internal sealed record ForeignBurstHeard(SenderId Sender, TimeSpan Time = default) : LinkEvent;

/// <summary>A burst was turned away on account of a key. Nothing in it is to be believed, not even its sender.</summary>
internal sealed record BurstRejected(Rejection Why, BurstMeasurement Measurement) : LinkEvent
{
    public string Reason =>
        Why switch
        {
            Rejection.NoKey => "the bursts are encrypted, and this receiver has no key",
            Rejection.NotKeyed => "the bursts are not encrypted, and a receiver with a key takes no others",
            Rejection.WrongTag => "the bursts do not match this receiver's key: the sender has another, or they are forged",
            _ => "a burst came again, or out of its order, and was dropped as a replay",
        };
}

/// <summary>Reads each burst's header, admits the burst or turns it away, and hands it to the service for its kind.</summary>
/// <remarks>It runs on the demodulator's thread. No field of a keyed header is used before the header is authenticated.</remarks>
internal sealed class BurstRouter(ReceivingSide side, PeerTable peers, Action<LinkEvent> post)
{
    private readonly Keyring? _keyring = side.Key is null ? null : new(side.Key);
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
        var time = TimeSpan.FromSeconds(burst.Start / side.Input.Air.Grid.SampleRateHz);
        if (Admit(burst, time) is not { } heard || !Deliver(heard))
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

    /// <summary>Null for a burst that is turned away.</summary>
    private HeardBurst? Admit(ReceivedBurst burst, TimeSpan time)
    {
        if (burst is not { Header: { } known, Fault: not BurstFault.Format })
        {
            // It may be anyone's, so it is left out only where the user has named one link.
            return side.LinkId is null || side.IsReturnPath ? new HeardBurst(burst, Header: null, peers.Senders is [.., var last] ? last : null, time)
                : null;
        }

        SenderId sender = known.Shape.IsKeyed ? Format3Fields.ReadSender(known.Content) : LinkHeader.Read(known).Sender;
        if (sender.Link != (side.LinkId ?? sender.Link))
        {
            Tell(new ForeignBurstHeard(sender, time));
            return null;
        }

        if (Open(burst, known) is not var (header, session) || header.IsReturned != side.IsReturnPath)
        {
            return null;
        }

        if (sender != (side.LocalSender ?? sender))
        {
            Tell(new ForeignBurstHeard(sender, time));
            return null;
        }

        if (session is not null && (header as PollHeader)?.Echo == session.Challenge)
        {
            session.IsFresh = true;
        }

        return new HeardBurst(burst, header, peers.Heard(sender), time)
        {
            Session = session,
            IsFresh = !side.Challenges || session?.IsFresh != false,
        };
    }

    /// <summary>Null if the keys do not let the burst in.</summary>
    private (LinkHeader Header, KeySession? Session)? Open(ReceivedBurst burst, BurstHeader known)
    {
        if (_keyring is null && !known.Shape.IsKeyed)
        {
            return (LinkHeader.Read(known), null);
        }

        (BurstHeader Header, Phy.IBodyCipher Body, KeySession Session) opened = default;
        if ((_keyring is null ? Rejection.NoKey : _keyring.Open(known, out opened)) is { } why)
        {
            Tell(new BurstRejected(why, burst.Measurement));
            return null;
        }

        burst.Cells.Cipher = opened.Body;
        return (LinkHeader.Read(opened.Header!), opened.Session);
    }

    /// <summary>A sender has no use for news of the other bursts that it overhears.</summary>
    private void Tell(LinkEvent news)
    {
        if (!side.IsReturnPath)
        {
            post(news);
        }
    }

    /// <summary>Returns whether a service took the burst.</summary>
    private bool Deliver(HeardBurst heard)
    {
        foreach (IReceiveTap tap in side.Taps)
        {
            tap.Burst(heard);
        }

        if (heard.Header is UnknownHeader && !_hasMetUnknownKind)
        {
            _hasMetUnknownKind = true;
            post(new Note("a burst holds a kind of payload that this release does not know: update the receiver"));
        }

        return side.Services.Any(service => service.TryTake(heard));
    }
}
