using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Schemes;

/// <summary>What a scheme's encoder and decoder are made from.</summary>
/// <param name="Hevc">Runs the HEVC baselines. Null where no process may be started.</param>
internal sealed record SchemeResources(Model Model, IHevcCodec? Hevc = null, IUserCodec? UserCodec = null);

/// <summary>How far the SNR may fall below the forecast before each coded part of a burst is to fail.</summary>
internal readonly record struct Margins(double PayloadDb, double ControlDb)
{
    /// <summary>What the control section keeps beyond the payload, which cannot be read without it.</summary>
    public const double ControlExtraDb = 0.6;

    // Covers what no report foretells, such as a step of the receiver's gain.
    private const double UnforeseenDb = 3;

    /// <summary>The control section outlasts the payload by a little.</summary>
    public static Margins ForPayload(double payloadDb) => new(payloadDb, payloadDb + ControlExtraDb);

    /// <summary>The payload trusts a report as the paper does, and only the control section allows for its being wrong.</summary>
    public static Margins ForPaperScheme(ChannelForecast forecast) =>
        new(
            forecast.KnowsSubcarriers ? 0 : forecast.FadeMarginDb,
            Math.Max(forecast.FadeMarginDb, UnforeseenDb) + ControlExtraDb
        );
}

/// <summary>What both ends of a scheme agree on.</summary>
internal interface IScheme
{
    /// <summary>The length of <see cref="PayloadDescription.Layout"/>.</summary>
    int LayoutBytes(Grid grid, Placement placement);
}

/// <summary>One link's sending end of a scheme. It gets that link's pictures in order, and may keep state between them.</summary>
internal interface IPictureEncoder : IScheme
{
    /// <summary>
    /// True if the link is to keep the picture from vanishing: it adds a preview, and shrinks the side information to suit the
    /// budget. The paper's method and its baselines are sent as they are.
    /// </summary>
    bool HasPreview => false;

    /// <summary>Whether a picture may be coded at a smaller size than its own, and scaled up by the receiver.</summary>
    bool CanScale => false;

    /// <summary>Whether the next burst is likely to have a preview, so that its source is best made ahead.</summary>
    bool ExpectsPreview => HasPreview;

    /// <summary>Whether a burst with no limit on its time is to have the most pilots.</summary>
    bool WantsDensePilots => false;

    /// <summary>False to spare one burst its preview.</summary>
    bool WantsPreview(ChannelForecast forecast) => HasPreview;

    /// <summary>Comes before each burst is planned, for a scheme that sends video.</summary>
    /// <param name="newest">Gives the receiver's latest acknowledgement, if any has come. Null if there is no return path.</param>
    void ApplyAcknowledgements(uint sequence, Func<Acknowledgement?>? newest) { }

    /// <summary>Comes before each burst is planned, for an encoder that picks its method by the channel.</summary>
    void Adapt(ChannelForecast forecast) { }

    /// <summary>Gives back what it held from one picture to the next.</summary>
    void End() { }

    Margins MarginsFor(ChannelForecast forecast) => Margins.ForPaperScheme(forecast);

    /// <summary>The margins on a fresh report, in a burst that its side information crowds. A decibel costs most there.</summary>
    Margins LeanMarginsFor(ChannelForecast forecast) => MarginsFor(forecast);

    /// <summary>Does the work that does not depend on the channel.</summary>
    IPreparedPicture Prepare(Picture picture);

    /// <summary>The same with coarser side information, for a scheme that has the choice.</summary>
    /// <param name="sideLambda">What a bit of it is worth; see <see cref="NtcCodec.Analyse"/>.</param>
    IPreparedPicture Prepare(Picture picture, float sideLambda) => Prepare(picture);
}

/// <summary>One link's receiving end of a scheme. It gets that link's payloads in order, and may keep state between them.</summary>
internal interface IPictureDecoder : IScheme
{
    /// <exception cref="PictureLostException">The payload's description contradicts itself or the burst.</exception>
    DecodedPicture Decode(ReceivedPayload payload);

    /// <summary>Does the part of that work which needs the burst's cells, and returns the rest, which any thread may run once.</summary>
    Func<DecodedPicture> Begin(ReceivedPayload payload)
    {
        DecodedPicture decoded = Decode(payload);
        return () => decoded;
    }
}

/// <summary>A picture that waits for its channel report.</summary>
internal interface IPreparedPicture : IDisposable
{
    int Width { get; }

    int Height { get; }

    byte[] Side { get; }

    /// <summary>
    /// Comes before <see cref="Side"/> and <see cref="Encode"/>, for a picture whose side information depends on its budget. It may
    /// come again, for another budget.
    /// </summary>
    void FitSide(BurstPlan plan, Quality? quality) { }

    Planned<Payload> Encode(PayloadRequest request);
}

/// <summary>One that holds nothing to give back.</summary>
internal sealed class PreparedPicture(Picture picture, byte[] side, Func<PayloadRequest, Planned<Payload>> encode)
    : IPreparedPicture
{
    public int Width => picture.Width;

    public int Height => picture.Height;

    public byte[] Side => side;

    public Planned<Payload> Encode(PayloadRequest request) => encode(request);

    public void Dispose() { }
}
