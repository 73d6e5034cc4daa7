using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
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

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        HybridScheme.Propose(picture, request).Then(hybrid => CodedIfBetter(picture, request, hybrid) ?? hybrid.Encode());

    /// <summary>No burst names this scheme.</summary>
    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate) =>
        throw PictureLostException.Inconsistent();

    /// <summary>Null if the hybrid proposal is to be sent. Its unquantised values also go through where no code does.</summary>
    private static Payload? CodedIfBetter(AnalysedPicture picture, PayloadRequest request, Proposal hybrid)
    {
        // A forecast that calls for more margin is not sure, and a scheme with a steeper cliff is not risked on it.
        if (
            request.Placement == Placement.Spread
            || request.MarginDb > LeastMarginDb
            || CodedScheme.Propose(picture, request) is not { Refusal: null } proposed
        )
        {
            return null;
        }

        Proposal coded = proposed.Value;
        bool isBudgetFull = hybrid.Symbols == request.MaxSymbols,
            isBetter = isBudgetFull ? coded.Distortion < hybrid.Distortion : coded.Symbols < hybrid.Symbols;
        return isBetter && coded.Encode() is { Refusal: null } encoded ? encoded.Value : null;
    }
}
