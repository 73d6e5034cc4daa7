using RobustNtc.Codec;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Keeps as much margin as the forecast calls for, and sends by <c>coded</c> or <c>hybrid</c>, whichever then expects to do better.</summary>
/// <remarks>The burst names the scheme that was picked. The uncoded schemes trail both of these at every SNR, so they are not asked.</remarks>
internal sealed class AutoScheme(Model model) : NtcScheme(model)
{
    /// <summary>The margin on a fresh report, for what none foretells: a step of the receiver's gain, or interference.</summary>
    public const double LeastMarginDb = 2.5;

    // A crowded burst on a still channel leaves that to the preview. The least movement brings the margin back.
    private const double StillMarginDb = 0.4,
        MovementFactor = 4;

    private readonly HybridScheme _hybrid = new(model);

    /// <summary>The longer of the two.</summary>
    public override int LayoutBytes(Grid grid, Placement placement) => _hybrid.LayoutBytes(grid, placement);

    public override Margins MarginsFor(ChannelForecast forecast) =>
        forecast.KnowsSubcarriers
            ? Margins.ForPayload(Math.Max(forecast.MarginDb, LeastMarginDb))
            : new(forecast.MarginDb, forecast.MarginDb);

    public override Margins LeanMarginsFor(ChannelForecast forecast) =>
        Margins.ForPayload(Math.Min(MarginsFor(forecast).PayloadDb, StillMarginDb + (MovementFactor * forecast.MarginDb)));

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        Proposal hybrid = HybridScheme.Propose(picture, request);

        // A forecast that calls for more margin is not sure, and a scheme with a steeper cliff is not risked on it.
        if (request.Placement == Placement.Spread || request.MarginDb > LeastMarginDb)
        {
            return hybrid.Encode();
        }

        try
        {
            Proposal coded = CodedScheme.Propose(picture, request);
            bool budgetIsFull = hybrid.Symbols == request.MaxSymbols;
            bool codedIsBetter = budgetIsFull ? coded.Distortion < hybrid.Distortion : coded.Symbols < hybrid.Symbols;
            return (codedIsBetter ? coded : hybrid).Encode();
        }
        catch (PictureLostException)
        {
            // Unquantised values go through where no code does.
            return hybrid.Encode();
        }
    }

    /// <summary>No burst names this scheme.</summary>
    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate) =>
        throw PictureLostException.Inconsistent();
}
