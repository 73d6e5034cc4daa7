using RobustNtc.Codec;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Schemes;

/// <summary>A way to send Robust-NTC's latents. All of them share the networks and the side information.</summary>
internal abstract class NtcScheme(Model model) : IPictureEncoder, IPictureDecoder
{
    public abstract int LayoutBytes(Grid grid);

    public virtual ChannelReport PlanOn(ChannelReport report, double burstMs) => report.Forecast(burstMs);

    public IPreparedPicture Prepare(Picture picture) => new NtcPicture(this, model.Ntc, model.Ntc.Analyse(picture));

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public abstract Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request);

    /// <summary>Sharpens the estimate with what the payload says.</summary>
    /// <exception cref="PictureLostException">The description does not hold together.</exception>
    public abstract Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate);

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var (width, height) = payload.Size;
        using Prior prior = model.Ntc.DecodeSide(payload.Side, width, height);
        using var estimate = new LatentEstimate(prior);
        var (qam, bits, warning) = Recover(model.Ntc, prior, payload, estimate);
        if (model.Ntc.Transforms.Positions(width, height) is { } positions)
        {
            payload.Insight?.TakeLatents(prior, estimate, positions);
        }

        TimeSpan decoded = Clock.Now;
        return new DecodedPicture(model.Ntc.Transforms.Synthesise(estimate, prior, width, height), decoded, bits)
        {
            Warning = warning,
            Qam = qam,
        };
    }
}

/// <summary>A payload's QAM and uncoded bits, if it has any, and what went wrong with part of it.</summary>
internal readonly record struct Recovery(Section? Qam, RawBits? Bits = null, string? Warning = null);

/// <summary>Latents that any <see cref="NtcScheme"/> can send.</summary>
internal sealed record NtcPicture(NtcScheme Scheme, NtcCodec Codec, AnalysedPicture Analysed) : IPreparedPicture
{
    public int Width => Analysed.Width;

    public int Height => Analysed.Height;

    public byte[] Side => Analysed.Side;

    public Payload Encode(PayloadRequest request) => Scheme.Encode(Codec, Analysed, request);

    public void Dispose() => Analysed.Dispose();
}
