using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services;

/// <summary>How to send a burst whose body is one coded message, with a margin beyond the forecast's.</summary>
/// <param name="Snr">Each subcarrier's linear SNR, down to which the body decodes.</param>
internal sealed record MessagePlan(BurstShape Shape, double[] Snr)
{
    // The header outlasts the body by this much, so that a lost burst is still counted.
    private const double HeaderExtraDb = 2;

    // A shape for this SNR has a period of preamble to spare, for a radio that is still settling.
    private const double HighestHeaderSnrDb = -2;

    // A subcarrier's linear SNR at which QPSK carries just over the lowest code rate. Nothing is planned for less.
    private const double LowestSnr = 0.13;

    // The forecast is for a burst of about this length.
    private const double TypicalMs = 2;

    public static MessagePlan For(ChannelReport channel, double extraMarginDb, CyclicPrefix prefix, bool isKeyed)
    {
        var forecast = ChannelForecast.From(channel, TypicalMs);
        double marginDb = forecast.MarginDb + extraMarginDb;
        double lowestDb = Math.Min(HighestHeaderSnrDb, forecast.HeaderSnrDb - marginDb - HeaderExtraDb);
        double scale = Math.Pow(10, -marginDb / 10);
        double[] snr = Array.ConvertAll(ChannelForecast.LessEstimationError(forecast.CodingSnr), value => value * scale);
        return new MessagePlan(
            BurstShape.Choose(channel.Grid, lowestDb, forecast.DopplerHz, forecast.MeanSnrDb, prefix) with
            {
                IsKeyed = isKeyed,
            },
            ControlSection.CanCarry(snr) ? snr : Array.ConvertAll(snr, _ => LowestSnr)
        );
    }

    /// <summary>Null if it fails its check, or the header's sizes do not fit the burst.</summary>
    public static byte[]? Decode(ReceivedBurst burst, ControlSection body) =>
        burst.HasCells && body.Bytes <= BytesHeader.MaxMessageBytes && body.Fits(burst.Cells, burst.Header!.BodySymbols)
            ? body.Decode(burst.Cells, burst.Header.BodySymbols, LdpcDecoder.OfThisThread)
            : null;

    public ControlSection Body(int bytes) => ControlSection.Plan(Shape.Grid, Snr, marginDb: 0, bytes, Shape.IsKeyed);

    public int SymbolsWithin(double milliseconds) => new Budget(Shape, milliseconds).MaxBodySymbols;
}
