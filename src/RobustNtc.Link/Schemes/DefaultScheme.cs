using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Phy;

namespace RobustNtc.Link.Schemes;

/// <summary>Sends by the paper's method while its assumption holds, a fresh report of a still channel, and as <c>auto</c> otherwise.</summary>
/// <remarks>Both take the same latents, so the choice can wait for the burst's forecast. The burst names the scheme that was used.</remarks>
internal sealed class DefaultScheme(Model model) : NtcScheme(model)
{
    // The paper's method keeps no margin. At this one it has lost about half a decibel on TDL-C.
    private const double LargestMarginDb = 1.2;

    private readonly RobustNtcScheme _paper = new(model);
    private readonly AutoScheme _auto = new(model);

    // The thread that prepares the next picture reads it too, as a guess at what that picture will need.
    private volatile bool _isChannelKnown = true;

    public override bool HasPreview => Current.HasPreview;

    private NtcScheme Current => _isChannelKnown ? _paper : _auto;

    public override void Adapt(ChannelForecast forecast) =>
        _isChannelKnown = forecast is { KnowsSubcarriers: true, MarginDb: <= LargestMarginDb };

    public override int LayoutBytes(Grid grid, Placement placement) => Current.LayoutBytes(grid, placement);

    public override Margins MarginsFor(ChannelForecast forecast) => Current.MarginsFor(forecast);

    public override Margins LeanMarginsFor(ChannelForecast forecast) => Current.LeanMarginsFor(forecast);

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        Current.Encode(codec, picture, request);

    /// <summary>No burst names this scheme.</summary>
    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate) =>
        throw PictureLostException.Inconsistent();
}
