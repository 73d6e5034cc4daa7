using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Support;

/// <summary>
/// The two-way protocol with no samples and no threads, on a clock that only it moves. Until <see cref="Calm"/>, messages are
/// dropped, delayed and repeated at random, and receivers restart.
/// </summary>
internal sealed class PolledAir
{
    public const int Fps = 30;

    public static readonly TimeSpan Calm = TimeSpan.FromSeconds(6),
        End = TimeSpan.FromSeconds(9);

    private static readonly Grid Grid = Grid.Air[^1];

    private readonly Random _random;
    private readonly double _faultShare;
    private readonly PortTiming _port;
    private readonly PeerTable _peers = new(self: null);
    private readonly Outbox _outbox;
    private readonly PriorityQueue<Action, TimeSpan> _events = new();
    private TimeSpan _now;
    private TimeSpan? _nextFrame;
    private bool _hasNews;

    public PolledAir(int seed, IDatagramSource file)
    {
        _random = new Random(seed);
        _faultShare = 0.4 * _random.NextDouble();
        bool isTimed = _random.Next(2) == 0;
        _port = new PortTiming(isTimed, Ms(isTimed ? 5 : 20), Grid.Air[0].SampleRateHz);
        _outbox = new Outbox(file, isAcknowledged: true);
        Receivers = [.. Enumerable.Range(0, _random.Next(1, 4)).Select(_ => NewReceiver())];
        _events.Enqueue(() => Receivers[0] = NewReceiver(), Calm * _random.NextDouble());
    }

    public List<Listener> Receivers { get; }

    public List<(TimeSpan Start, TimeSpan End)> Bursts { get; } = [];

    public List<(TimeSpan Start, TimeSpan End)> Replies { get; } = [];

    /// <summary>When each frame was sent. As in the sender, no more than three wait.</summary>
    public List<TimeSpan> Frames { get; } = [];

    public Audience Audience => _peers.Audience;

    public PolledAir Run()
    {
        var scheduler = new BurstScheduler(_peers, Soundings.Never, Fps, () => _port);
        double? burstMs = null;
        for (int steps = 0; steps < 50_000; steps++)
        {
            _outbox.Apply(Audience.ByteAcks, _now);
            Backlog frames =
                _now > End ? Backlog.Ended
                : _nextFrame <= _now ? Backlog.Waiting
                : Backlog.Empty;
            Step step = scheduler.Next(new Situation(_now, frames, _outbox.Backlog, burstMs, IsStopping: false));
            if (step is Step.End)
            {
                return this;
            }

            burstMs = Do(step);
        }

        throw new TimeoutException($"the link stalled at {_now}");
    }

    private static TimeSpan Ms(double milliseconds) => TimeSpan.FromMilliseconds(milliseconds);

    private Listener NewReceiver() => new(_random.Next(1, SenderId.MaxRun));

    private bool IsFaulty() => _now < Calm && _random.NextDouble() < _faultShare;

    private double? Do(Step step)
    {
        switch (step)
        {
            case Step.Open:
                _nextFrame = _now;
                return null;
            case Step.Sleep(var timeout):
                Pass(new[] { _now + timeout, _nextFrame > _now ? _nextFrame : null }.Min() ?? _now + Ms(100));
                return null;
            case Step.Listen(var timeout):
                Pass(_now + timeout, untilNews: true);
                return null;
            case Step.Poll poll:
                return Poll(poll);
            case Step.SendBytes(_, >= 2) when _outbox.WaitingBytes() > 0:
                var (header, message) = _outbox.Take(700, _now);
                Receivers.FindAll(_ => !IsFaulty()).ForEach(receiver => receiver.Take(header, message));
                return Send(2);
            case Step.SendFrame:
                Frames.Add(_now);
                _nextFrame = new[] { _nextFrame + Ms(1000.0 / Fps), _now - Ms(2000.0 / Fps) }.Max();
                return Send(10);
            default:
                return null;
        }
    }

    private double Send(double airTimeMs)
    {
        Bursts.Add((_now, _now + Ms(airTimeMs)));
        Pass(Bursts[^1].End);
        return airTimeMs;
    }

    private void Pass(TimeSpan until, bool untilNews = false)
    {
        _hasNews = false;
        while (_events.TryPeek(out _, out TimeSpan time) && time <= until)
        {
            _now = time;
            _events.Dequeue()();
            if (untilNews && _hasNews)
            {
                return;
            }
        }

        _now = until;
    }

    /// <summary>Hands a message over a millisecond after a time; or never, late or twice.</summary>
    private void Deliver(Action take, TimeSpan time)
    {
        for (int copies = IsFaulty() ? 2 * _random.Next(2) : 1; copies > 0; copies--)
        {
            _events.Enqueue(take, time + Ms(IsFaulty() ? Math.Pow(400, _random.NextDouble()) : 1));
        }
    }

    private double Poll(Step.Poll step)
    {
        var poll = new PollHeader(step.To, step.Window)
        {
            Contention = step.Contention,
            Sequence = Audience.NextPoll,
            NextMessage = _outbox.NextMessage,
        };
        TimeSpan end = _now + Ms(0.5);
        Audience.Polled(step.To, end);
        foreach (Listener receiver in Receivers)
        {
            // A receiver takes bursts in their order, however late.
            ByteAck ack = receiver.Ack = receiver.Ack.SentUpTo(poll.NextMessage);
            Deliver(() => Answer(receiver, poll, end, ack), end);
        }

        return Send(0.5);
    }

    private void Answer(Listener receiver, PollHeader poll, TimeSpan end, ByteAck ack)
    {
        if (
            !Receivers.Contains(receiver)
            || !receiver.Membership.IsAsked(poll, end)
            || Membership.TurnAfter(poll, end, _now, _port) is not { Length.TotalMilliseconds: >= 1 } turn
        )
        {
            return;
        }

        // It may fill its turn with bytes. Without timestamps, the radio takes some part of the delay that was reckoned with.
        TimeSpan start = turn.Start - (0.5 * _random.NextDouble() * turn.Unseen),
            length = poll.To == receiver.Id && IsFaulty() ? turn.Length : Ms(1);
        (TimeSpan Start, TimeSpan End) span = (start, start + length);
        Replies.Add(span);
        var header = new ReplyHeader(To: 0, Body: default)
        {
            Sender = new SenderId(0, receiver.Id),
            Sequence = poll.Sequence,
            Lead = turn.Start - end,
            Turnaround = turn.Start - turn.Unseen + length - end,
            Ack = ack,
        };
        var reply = new Reply(
            header,
            SnrDb: 10,
            Received: default,
            new ReplyBody(ChannelReport.Flat(Grid, 10), Acknowledgement: null)
        );
        Deliver(Hear, span.End);

        void Hear()
        {
            bool collides = Replies.TakeLast(20).Count(other => other.Start < span.End && span.Start < other.End) > 1;
            _peers.Add(collides ? new Garbled() : reply, _now);
            _hasNews = true;
        }
    }

    public sealed class Listener(int id)
    {
        private readonly DatagramAssembler _assembler = new();

        public int Id => id;

        public Membership Membership { get; } = new(id);

        public ByteAck Ack { get; set; }

        public SortedDictionary<uint, byte[]> Held { get; } = [];

        public void Take(BytesHeader header, byte[] message)
        {
            Ack = Ack.With((ushort)header.Sequence, hasArrived: true);
            foreach (Datagram datagram in Piece.Read(header, message).Select(_assembler.Add).OfType<Datagram>())
            {
                Held[datagram.Number] = datagram.Bytes.ToArray();
            }
        }
    }
}
