using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>A receiver that answers polls: its channel, what it has acknowledged, and how long it takes to reply.</summary>
/// <param name="id">Its run.</param>
internal sealed class Member(int id)
{
    // Delays are judged by the replies of so long, and by a few more if polls are rare.
    private const int LeastReplies = 4;
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(1.5);

    private readonly Queue<(TimeSpan Lead, TimeSpan Hidden, TimeSpan Arrival)> _delays = new();
    private readonly LongTermSnr _returnSnr = new();

    public int Id => id;

    public ReceiverPeer Peer { get; } = new();

    /// <summary>Its newest reply.</summary>
    public Reply Last { get; private set; } = null!;

    /// <summary>When the poll that this answers had ended.</summary>
    public TimeSpan LastAnswered { get; private set; } = TimeSpan.MinValue;

    /// <summary>The polls in a row that it has not answered.</summary>
    public int Misses { get; set; }

    /// <summary>The longest that it has lately reckoned to take from a poll's end to the start of its reply, up to twice the shortest.</summary>
    /// <remarks>Without that limit, one stall of its host would widen every window, and a wide window admits a longer stall still.</remarks>
    public TimeSpan Lead => new(Math.Min(_delays.Max(delay => delay.Lead.Ticks), 2 * _delays.Min(delay => delay.Lead.Ticks)));

    /// <summary>The part of a round trip that is spent in the two radios, unseen by either end: the least of late, and the most.</summary>
    public (TimeSpan Least, TimeSpan Most) Hidden => (_delays.Min(delay => delay.Hidden), _delays.Max(delay => delay.Hidden));

    /// <summary>The mean SNR of its replies. Null until there have been a few.</summary>
    public double? ReturnSnrDb => _returnSnr.MeanDb;

    /// <summary>What is known of it, for a display.</summary>
    public ReplyHeard State(TimeSpan now) => new(id, Peer.MeanSnrDb, ReturnSnrDb ?? Last.SnrDb, Peer.Channel(now)?.Age);

    public void Add(Reply reply, TimeSpan pollEnd, TimeSpan arrival)
    {
        (Last, LastAnswered, Misses) = (reply, pollEnd, 0);
        ReplyHeader header = reply.Header;
        TimeSpan hidden = arrival - pollEnd - header.Turnaround;
        _delays.Enqueue((header.Lead, hidden > TimeSpan.Zero ? hidden : TimeSpan.Zero, arrival));
        while (_delays.Count > LeastReplies && arrival - _delays.Peek().Arrival > Memory)
        {
            _delays.Dequeue();
        }

        _returnSnr.Add(reply.SnrDb, arrival);
        if (reply.Body is not { } body)
        {
            return;
        }

        Peer.Challenge = body.Challenge;
        Peer.Add(body.Report with { Age = arrival > pollEnd ? arrival - pollEnd : TimeSpan.Zero }, arrival);
        if (body.Acknowledgement is { } frame)
        {
            Peer.Add(frame, arrival);
        }
    }
}
