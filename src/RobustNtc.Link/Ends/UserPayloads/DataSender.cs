using System.Buffers.Binary;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Ends.UserPayloads;

/// <summary>Packs the waiting datagrams into bursts, coded for the channel with a margin. See <see cref="DataHeader"/>.</summary>
internal sealed class DataSender(IDatagramSource source)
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

    public IDatagramSource Source => source;

    /// <summary>The datagrams whose last byte has gone into a burst.</summary>
    public long Sent { get; private set; }

    /// <inheritdoc cref="IDatagramSource.WaitForMore"/>
    public bool WaitForMore(CancellationToken cancel) => _held.Count > 0 || source.WaitForMore(cancel);

    /// <summary>Null if nothing is waiting, or not a byte fits the time.</summary>
    /// <param name="identity">Holds the link and the run.</param>
    public Burst? Build(PictureHeader identity, ChannelReport report, CyclicPrefix prefix, double limitMs)
    {
        int bytes = Math.Min(Refill(), DataHeader.MaxMessageBytes);
        if (bytes == 0)
        {
            return null;
        }

        var forecast = ChannelForecast.From(report, TypicalMs);
        Plan plan = PlanFor(report.Grid, forecast, prefix, LeastExtraMarginDb);
        for (
            double extraDb = MostExtraMarginDb;
            extraDb > LeastExtraMarginDb && bytes < DataHeader.MaxMessageBytes;
            extraDb -= MarginStepDb
        )
        {
            Plan sturdier = PlanFor(report.Grid, forecast, prefix, extraDb);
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
            if (bytes <= DataHeader.LengthBytes)
            {
                return null;
            }

            body = plan.Body(bytes);
        }

        var (fields, message) = Pack(bytes);
        body = body with { Bytes = message.Length };
        return new Burst(plan.Shape, body.Symbols, fields.Into(identity, body), [body.Encode(plan.Shape.Grid, message)]);
    }

    private static Plan PlanFor(Grid grid, ChannelForecast forecast, CyclicPrefix prefix, double extraMarginDb)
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
        int bytes = _held.Sum(held => DataHeader.LengthBytes + held.Bytes.Length) - _offset;
        while (bytes < DataHeader.MaxMessageBytes && source.Take() is { } datagram)
        {
            _held.Enqueue(datagram);
            bytes += DataHeader.LengthBytes + datagram.Bytes.Length;
        }

        return bytes;
    }

    private (DataHeader Fields, byte[] Message) Pack(int maxBytes)
    {
        var fields = new DataHeader(_held.Peek().Number, _offset, Pieces: 0, source.IsFile ? (uint)source.Count : 0);
        var message = new byte[maxBytes];
        int filled = 0;
        while (_held.TryPeek(out Datagram? datagram) && datagram.Number == fields.First + (uint)fields.Pieces)
        {
            ReadOnlySpan<byte> rest = datagram.Bytes.Span[_offset..];
            int room = maxBytes - filled - DataHeader.LengthBytes;
            if (room < Math.Min(1, rest.Length))
            {
                break;
            }

            int taken = Math.Min(room, rest.Length);
            BinaryPrimitives.WriteUInt16LittleEndian(message.AsSpan(filled), (ushort)datagram.Bytes.Length);
            rest[..taken].CopyTo(message.AsSpan(filled + DataHeader.LengthBytes));
            filled += DataHeader.LengthBytes + taken;
            fields = fields with { Pieces = fields.Pieces + 1 };
            if (taken < rest.Length)
            {
                _offset += taken;
                break;
            }

            _held.Dequeue();
            _offset = 0;
            Sent++;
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
