using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>The totals so far, after a burst of bytes and at the end.</summary>
/// <param name="Offered">The datagrams that the sender was given.</param>
/// <param name="Sent">Those whose last byte has gone into a burst.</param>
internal sealed record BytesSent(long Offered, long Sent, double AirTimeMs) : LinkEvent;

/// <summary>Packs the waiting datagrams into bursts, coded for the channel with a margin. See <see cref="BytesHeader"/>.</summary>
/// <param name="isAcknowledged">Whether receivers answer, so that what is lost can be sent again.</param>
internal sealed class ByteSender(IDatagramSource source, CyclicPrefix prefix, bool isAcknowledged = false) : IByteSource
{
    // A datagram has no coarser layer to fall back on. So it keeps a margin beyond the forecast's: the least while there is a
    // backlog, and otherwise the most whose burst takes only a small share of the time allowed.
    private const double LeastExtraMarginDb = 3,
        MostExtraMarginDb = 12,
        MarginStepDb = 3,
        CheapShare = 0.125;

    private readonly Outbox _outbox = new(source, isAcknowledged);
    private double _airTimeMs;
    private bool _isClosed;
    private Action<LinkEvent>? _post;

    public Backlog Backlog => _outbox.Backlog;

    public bool IsLive => source.File is null;

    public ushort NextMessage => _outbox.NextMessage;

    public void Start(SendContext context) => Start(context.Post, context.Wake);

    /// <inheritdoc cref="SendContext" path="/param[@name='Wake']"/>
    public void Start(Action<LinkEvent> post, Action wake)
    {
        _post = post;
        source.Watch(wake);
    }

    public void Close()
    {
        if (!_isClosed)
        {
            _isClosed = true;
            source.Close();
            PostTotals();
        }
    }

    public void Apply(IReadOnlyDictionary<int, ByteAck?> receivers, TimeSpan now)
    {
        bool hadGivenUp = _outbox.HasGivenUp;
        _outbox.Apply(receivers, now);
        if (_outbox.HasGivenUp && !hadGivenUp)
        {
            _post?.Invoke(
                new Note($"no part of the file was acknowledged for {Outbox.Patience.Seconds} s, so the rest is sent just once")
            );
        }
    }

    /// <summary>Drops the datagrams that have waited longer than they would be sent again for.</summary>
    public void DropStale() => _outbox.DropQueuedBefore(Clock.Now - Outbox.Lifetime);

    /// <summary>Null if nothing is waiting, or not a byte fits the time.</summary>
    public Burst? Fill(BurstSlot slot)
    {
        double limitMs = slot.LimitMs!.Value;
        int bytes = Math.Min(_outbox.WaitingBytes(), BytesHeader.MaxMessageBytes);
        if (bytes == 0)
        {
            return null;
        }

        // An empty datagram needs room too.
        bytes = Math.Max(bytes, Piece.MaxOverhead + 1);
        MessagePlan plan = Choose(slot, bytes, limitMs);
        int maxSymbols = plan.SymbolsWithin(limitMs);
        for (int symbols = plan.Body(bytes).Symbols; symbols > maxSymbols; symbols = plan.Body(bytes).Symbols)
        {
            bytes = bytes * maxSymbols / symbols;
            if (bytes <= Piece.MaxOverhead)
            {
                return null;
            }
        }

        var (header, message) = _outbox.Take(bytes, slot.Time);
        ControlSection body = plan.Body(message.Length) is var own && own.Symbols <= maxSymbols ? own : plan.Body(bytes);
        header = header with { Sender = slot.Sender, IsReturned = slot.IsReturned, Body = body with { Bytes = message.Length } };
        var burst = new Burst(plan.Shape, body.Symbols, header, [body.Encode(plan.Shape.Grid, message)]) { Label = "data" };
        _airTimeMs += burst.AirTimeMs;
        PostTotals();
        return burst;
    }

    private MessagePlan Choose(BurstSlot slot, int bytes, double limitMs)
    {
        MessagePlan With(double extraDb) => MessagePlan.For(slot.Channel, extraDb, prefix, slot.IsKeyed);
        for (
            double extraDb = MostExtraMarginDb;
            extraDb > LeastExtraMarginDb && bytes < BytesHeader.MaxMessageBytes;
            extraDb -= MarginStepDb
        )
        {
            if (With(extraDb) is var sturdier && sturdier.Body(bytes).Symbols <= sturdier.SymbolsWithin(CheapShare * limitMs))
            {
                return sturdier;
            }
        }

        return With(LeastExtraMarginDb);
    }

    private void PostTotals() => _post?.Invoke(new BytesSent(source.Count, _outbox.Sent, _airTimeMs));
}
