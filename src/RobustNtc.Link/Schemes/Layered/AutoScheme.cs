using RobustNtc.Codec;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Keeps as much margin as the report's age calls for, and sends by whichever scheme then expects to do best.</summary>
/// <remarks>
/// The burst names the scheme that was picked. The uncoded schemes trail both of these at every SNR, so they are not asked.
/// </remarks>
internal sealed class AutoScheme(Model model) : NtcScheme(model)
{
    private readonly HybridScheme _hybrid = new(model);

    public override int LayoutBytes(Grid grid) => _hybrid.LayoutBytes(grid);

    public override ChannelReport PlanOn(ChannelReport report, double burstMs) =>
        report.Forecast(burstMs).WithMargin(ChannelReport.DefaultMarginDb);

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        Proposal hybrid = HybridScheme.Propose(picture, request);
        try
        {
            // A report that calls for more margin is not fresh, and a scheme with a cliff is not risked on it.
            if (
                request.MarginDb <= ChannelReport.DefaultMarginDb
                && CodedScheme.Propose(picture, request) is var coded
                && (coded.Symbols, coded.Distortion) is var (symbols, distortion)
                && (hybrid.Symbols == request.MaxSymbols ? distortion < hybrid.Distortion : symbols < hybrid.Symbols)
            )
            {
                return coded.Encode();
            }
        }
        catch (PictureLostException)
        {
            // Unquantised values go through where no code does.
        }

        return hybrid.Encode();
    }

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate) =>
        throw PictureLostException.Inconsistent();
}
