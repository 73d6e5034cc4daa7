using System.Buffers.Binary;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>The totals so far, after a burst of bytes and at the end.</summary>
/// <param name="Offered">The datagrams that the sender was given.</param>
/// <param name="Sent">Those whose last byte has gone into a burst.</param>
internal sealed record BytesSent(long Offered, long Sent, double AirTimeMs) : LinkEvent;

/// <summary>Packs the waiting datagrams into bursts, coded for the channel with a margin. See <see cref="BytesHeader"/>.</summary>
internal sealed class ByteSender(IDatagramSource source, CyclicPrefix prefix) : IBurstSource
{
    // Nothing is sent twice, and a datagram has no coarser layer to fall back on. So it keeps a margin beyond the forecast's:
    // the least while there is a backlog, and otherwise the most whose burst takes only a small share of the time allowed.
    private const double LeastExtraMarginDb = 3,
        MostExtraMarginDb = 12,
        MarginStepDb = 3,
        CheapShare = 0.125;

    // The header outlasts the body by this much, so that a lost burst is still counted.
    private const double HeaderExtraDb = 2;

    // A shape for this SNR has a period of preamble to spare, for a radio that is still settling.
    private const double HighestHeaderSnrDb = -2;

    // A subcarrier's linear SNR at which QPSK carries just over the lowest code rate. Nothing is planned for less.
    private const double LowestSnr = 0.13;

    // The forecast is for a burst of about this length.
    private const double TypicalMs = 2;

    // Taken from the source, and not yet wholly sent. The first has been sent up to the offset.
    private readonly Queue<Datagram> _held = new();
    private int _offset;
    private long _sent;
    private double _airTimeMs;
    private bool _isClosed;
    private Action<LinkEvent>? _post;

    public Backlog Backlog => _held.Count > 0 ? Backlog.Waiting : source.Backlog;

    public bool IsLive => !source.IsFile;

    public void Start(SendContext context)
    {
        _post = context.Post;
        source.Watch(context.Wake);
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

    /// <summary>Null if nothing is waiting, or not a byte fits the time.</summary>
    public Burst? Fill(BurstSlot slot)
    {
        var (report, limitMs) = (slot.Channel, slot.LimitMs!.Value);
        int bytes = Math.Min(Refill(), BytesHeader.MaxMessageBytes);
        if (bytes == 0)
        {
            return null;
        }

        var forecast = ChannelForecast.From(report, TypicalMs);
        Plan plan = PlanFor(report.Grid, forecast, LeastExtraMarginDb);
        for (
            double extraDb = MostExtraMarginDb;
            extraDb > LeastExtraMarginDb && bytes < BytesHeader.MaxMessageBytes;
            extraDb -= MarginStepDb
        )
        {
            Plan sturdier = PlanFor(report.Grid, forecast, extraDb);
            if (sturdier.Body(bytes).Symbols <= sturdier.SymbolsWithin(CheapShare * limitMs))
            {
                plan = sturdier;
                break;
            }
        }

        int maxSymbols = plan.SymbolsWithin(limitMs);
        ControlSection body = plan.Body(bytes);
        while (body.Symbols > maxSymbols)
        {
            bytes = bytes * maxSymbols / body.Symbols;
            if (bytes <= BytesHeader.LengthBytes)
            {
                return null;
            }

            body = plan.Body(bytes);
        }

        var (header, message) = Pack(bytes);
        body = body with { Bytes = message.Length };
        header = header with { Sender = slot.Sender, Body = body };
        var burst = new Burst(plan.Shape, body.Symbols, header, [body.Encode(plan.Shape.Grid, message)]) { Label = "data" };
        _airTimeMs += burst.AirTimeMs;
        PostTotals();
        return burst;
    }

    private void PostTotals() => _post?.Invoke(new BytesSent(source.Count, _sent, _airTimeMs));

    private Plan PlanFor(Grid grid, ChannelForecast forecast, double extraMarginDb)
    {
        double marginDb = forecast.MarginDb + extraMarginDb;
        double lowestDb = Math.Min(HighestHeaderSnrDb, forecast.HeaderSnrDb - marginDb - HeaderExtraDb);
        return new Plan(
            BurstShape.Choose(grid, lowestDb, forecast.DopplerHz, forecast.MeanSnrDb, prefix),
            WorstCase(forecast, marginDb)
        );
    }

    /// <summary>Each subcarrier's SNR at the end of the margin.</summary>
    private static double[] WorstCase(ChannelForecast forecast, double marginDb)
    {
        double scale = Math.Pow(10, -marginDb / 10);
        double[] snr = Array.ConvertAll(ChannelForecast.LessEstimationError(forecast.CodingSnr), value => value * scale);
        return ControlSection.CanCarry(snr) ? snr : Array.ConvertAll(snr, _ => LowestSnr);
    }

    /// <summary>Takes datagrams until there are enough for a message, and returns the length of one that held them all.</summary>
    private int Refill()
    {
        int bytes = _held.Sum(held => BytesHeader.LengthBytes + held.Bytes.Length) - _offset;
        while (bytes < BytesHeader.MaxMessageBytes && source.Take() is { } datagram)
        {
            _held.Enqueue(datagram);
            bytes += BytesHeader.LengthBytes + datagram.Bytes.Length;
        }

        return bytes;
    }

    private (BytesHeader Header, byte[] Message) Pack(int maxBytes)
    {
        var fields = new BytesHeader(_offset, Pieces: 0, source.IsFile ? (uint)source.Count : 0, Body: default)
        {
            Sequence = _held.Peek().Number,
        };
        var message = new byte[maxBytes];
        int filled = 0;
        while (_held.TryPeek(out Datagram? datagram) && datagram.Number == fields.Sequence + (uint)fields.Pieces)
        {
            ReadOnlySpan<byte> rest = datagram.Bytes.Span[_offset..];
            int room = maxBytes - filled - BytesHeader.LengthBytes;
            if (room < Math.Min(1, rest.Length))
            {
                break;
            }

            int taken = Math.Min(room, rest.Length);
            BinaryPrimitives.WriteUInt16LittleEndian(message.AsSpan(filled), (ushort)datagram.Bytes.Length);
            rest[..taken].CopyTo(message.AsSpan(filled + BytesHeader.LengthBytes));
            filled += BytesHeader.LengthBytes + taken;
            fields = fields with { Pieces = fields.Pieces + 1 };
            if (taken < rest.Length)
            {
                _offset += taken;
                break;
            }

            _held.Dequeue();
            _offset = 0;
            _sent++;
        }

        return (fields, message[..filled]);
    }

    /// <param name="Snr">Each subcarrier's linear SNR, down to which the body decodes.</param>
    private sealed record Plan(BurstShape Shape, double[] Snr)
    {
        public ControlSection Body(int bytes) => ControlSection.Plan(Shape.Grid, Snr, marginDb: 0, bytes);

        public int SymbolsWithin(double milliseconds) => new Budget(Shape, milliseconds).MaxBodySymbols;
    }
}
