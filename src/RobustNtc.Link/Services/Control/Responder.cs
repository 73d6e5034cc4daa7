using System.Runtime.CompilerServices;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

/// <summary>Answers polls by radio, with a channel report, acknowledgements and any bytes of the receiver's own.</summary>
/// <remarks>It works on the thread that decodes bytes, so that each reply acknowledges all that came before its poll.</remarks>
/// <param name="run">This receiver's address.</param>
/// <param name="received">Takes the sender's bytes.</param>
/// <param name="toSend">Null if the receiver has no bytes of its own.</param>
internal sealed class Responder(IRadioPort port, int run, BurstWriter writer, ByteReceiver received, ByteSender? toSend)
    : IBurstSink
{
    // The return path is taken as so much worse than the forward one, until the sender has said how it is.
    private const double UnknownReturnLossDb = 3;

    // Bytes leave a part of the window for the time that coding them takes. A timed radio must also have all their samples in time.
    private const double BytesShare = 0.85,
        MaxBytesSamples = 1 << 18;

    // A reply keeps the first of these beyond the forecast's margin with which it fits its window.
    private static readonly double[] ExtraMarginsDb = [3, 0, -3, -6];

    private readonly ConditionalWeakTable<SenderPeer, Leader> _leaders = [];
    private volatile ChannelReport? _report;
    private volatile Acknowledgement? _acknowledgement;
    private (SenderId Sender, TimeSpan Polled)? _bytesGoTo;
    private Action<LinkEvent> _post = null!;

    /// <summary>Takes what the polls say of their sender's clock.</summary>
    public PolledClock SenderClock { get; init; } = new();

    /// <summary>The receiver's bytes go to one sender, and to another only when that one has been silent for so long.</summary>
    /// <remarks>A radio that turns round slowly is polled seldom.</remarks>
    private TimeSpan SenderTimeout => TimeSpan.FromMilliseconds(200) + (20 * port.Timing.Latency);

    private TimeSpan Gap => TimeSpan.FromSeconds(AirInterface.GapSamples / writer.Grid.SampleRateHz) + writer.LeadIn;

    /// <summary>Takes the receiver's reports and acknowledgements, on its threads.</summary>
    public void Add(ControlMessage message)
    {
        _report = message as ChannelReport ?? _report;
        _acknowledgement = message as Acknowledgement ?? _acknowledgement;
    }

    public void Start(ReceiveContext context)
    {
        _post = context.Post;
        received.Start(context);
        toSend?.Start(context.Post, wake: () => { });
        port.Output.Sink.Start(context.Stages);
        received.Later(port.Listen);
    }

    public bool TryTake(HeardBurst heard)
    {
        if (heard.Header is not PollHeader poll)
        {
            return received.TryTake(heard);
        }

        // The report on this very burst has just been made.
        ChannelReport report = _report!;
        received.Later(() => Answer(heard, poll, report), heard.Burst);
        return true;
    }

    public void Close()
    {
        received.Later(() =>
        {
            toSend?.Close();
            port.Output.Sink.Complete();
        });
        received.Close();
    }

    private void Answer(HeardBurst heard, PollHeader poll, ChannelReport report)
    {
        Leader leader = _leaders.GetValue(heard.Peer!, _ => new Leader(new Membership(run), new LongTermSnr()));
        TimeSpan end = heard.Time + heard.AirTime;
        TimeSpan? now = port.NowAfter(end);
        leader.ForwardSnr.Add(report.MeanSnrDb, end);
        ByteAck ack = received.Acknowledge(heard, poll.NextMessage);
        if (poll is { Clock: { } clock } && poll.To == run && Clock.Now - (now - end) is { } heardAt)
        {
            SenderClock.Add(poll.Sender, clock.Time, clock.Uncertainty, heardAt);
        }

        if (!leader.Membership.IsAsked(poll, end))
        {
            return;
        }

        double forwardDb = leader.ForwardSnr.MeanDb ?? report.MeanSnrDb;
        _post(new PollHeard(poll.Sender, forwardDb, poll.ReturnSnrDb));
        if (Membership.TurnAfter(poll, end, now, port.Timing) is not { } turn)
        {
            return;
        }

        double snrDb = poll.ReturnSnrDb ?? forwardDb - UnknownReturnLossDb;
        var slot = new BurstSlot(poll.Sender with { Run = run }, FadingAbout(snrDb))
        {
            IsKeyed = writer.IsKeyed,
            IsReturned = true,
            Time = end,
        };
        byte[] message = ReplyMessage.Write(
            new ReplyBody(report, _acknowledgement is { } frame && frame.About == poll.Sender ? frame : null)
            {
                Proof = heard.Session?.Keys.Name,
                Challenge = heard.IsFresh ? null : heard.Session!.Challenge,
            }
        );
        if (Plan(slot, message, turn.Length - writer.LeadIn) is not { } reply)
        {
            return;
        }

        TimeSpan room = TimeSpan.FromSeconds(
            Math.Min(
                BytesShare * (turn.Length - writer.LeadIn - reply.AirTime).TotalSeconds,
                MaxBytesSamples / port.Output.Air.SampleRateHz
            )
        );
        List<Burst> bytes = heard.IsFresh && poll.To == run ? Bytes(poll, slot, room) : [];
        TimeSpan airTime = bytes.Aggregate(writer.LeadIn + reply.AirTime, (sum, burst) => sum + burst.AirTime + Gap);

        // Coding took time. Bytes that now miss the window are found lost by the next acknowledgement.
        if (Membership.TurnAfter(poll, end, port.NowAfter(end), port.Timing) is not { } left || left.Length < airTime)
        {
            return;
        }

        turn = left;
        var header = (ReplyHeader)reply.Contents with
        {
            To = poll.Sender.Run!.Value,
            Sender = slot.Sender,
            Sequence = poll.Sequence,
            Lead = turn.Start - end,
            Turnaround = turn.Start - turn.Unseen + airTime - end,
            NextMessage = toSend?.NextMessage ?? 0,
            HasFile =
                toSend is { IsLive: false, Backlog: not Backlog.Ended }
                || (toSend is { IsLive: false } && _bytesGoTo?.Sender != poll.Sender),
            Ack = ack,
        };
        port.StartAt(turn.Start);
        bytes.ForEach(writer.WriteAhead);
        writer.Write(reply with { Contents = header });
        port.Listen();
        _post(new ReplySent(poll.Sender));
    }

    /// <summary>Only the mean of the return path is known, as the two directions fade apart.</summary>
    private ChannelReport FadingAbout(double snrDb) =>
        ChannelReport.Flat(writer.Grid, snrDb) with
        {
            Knowledge = Knowledge.Measured,
            LongTermSnrDb = snrDb,
            Age = TimeSpan.FromHours(1),
        };

    /// <summary>Null if no reply fits.</summary>
    private static Burst? Plan(BurstSlot slot, byte[] message, TimeSpan length)
    {
        foreach (double extraDb in ExtraMarginsDb)
        {
            var plan = MessagePlan.For(slot.Channel, extraDb, CyclicPrefix.Normal, slot.IsKeyed);
            ControlSection body = plan.Body(message.Length);
            if (body.Symbols <= plan.SymbolsWithin(length.TotalMilliseconds))
            {
                return new Burst(plan.Shape, body.Symbols, new ReplyHeader(To: 0, body), [body.Encode(plan.Shape.Grid, message)])
                {
                    Label = "reply",
                };
            }
        }

        return null;
    }

    private List<Burst> Bytes(PollHeader poll, BurstSlot slot, TimeSpan room)
    {
        bool isSilent = !(slot.Time - _bytesGoTo?.Polled < SenderTimeout);
        if (toSend is null || !(isSilent || _bytesGoTo?.Sender == poll.Sender))
        {
            return [];
        }

        // Telemetry that has piled up while nobody listened is out of date.
        if (isSilent)
        {
            toSend.DropStale();
        }

        _bytesGoTo = (poll.Sender, slot.Time);
        toSend.Apply(new Dictionary<int, ByteAck?> { [poll.Sender.Run!.Value] = poll.Ack }, slot.Time);
        List<Burst> bursts = [];
        while (
            toSend.Backlog == Backlog.Waiting && toSend.Fill(slot with { LimitMs = (room - Gap).TotalMilliseconds }) is { } burst
        )
        {
            bursts.Add(burst);
            room -= burst.AirTime + Gap;
        }

        return bursts;
    }

    /// <summary>What is kept of one sender that polls.</summary>
    private sealed record Leader(Membership Membership, LongTermSnr ForwardSnr);
}
