using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Schemes;

/// <summary>A way to send Robust-NTC's latents. All of them share the networks and the side information.</summary>
internal abstract class NtcScheme(Model model) : IPictureEncoder, IPictureDecoder
{
    public virtual bool HasPreview => true;

    public bool CanScale => true;

    public virtual void Adapt(ChannelForecast forecast) { }

    public abstract int LayoutBytes(Grid grid, Placement placement);

    public abstract Margins MarginsFor(ChannelForecast forecast);

    public virtual Margins LeanMarginsFor(ChannelForecast forecast) => MarginsFor(forecast);

    public IPreparedPicture Prepare(Picture picture) => Prepare(picture, sideLambda: 0);

    public IPreparedPicture Prepare(Picture picture, float sideLambda) =>
        new NtcPicture(this, model.Ntc, model.Ntc.Analyse(picture, sideLambda));

    public abstract Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request);

    /// <summary>Sharpens the estimate, which starts as the prior, with what the payload says.</summary>
    /// <exception cref="PictureLostException">The payload's description contradicts itself or the burst.</exception>
    public abstract Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate);

    public DecodedPicture Decode(ReceivedPayload payload) => Begin(payload)();

    /// <summary>Decodes the latents, and returns the synthesis.</summary>
    public Func<DecodedPicture> Begin(ReceivedPayload payload)
    {
        var (width, height) = payload.Size;
        NtcCodec codec = model.Ntc;
        Prior prior = codec.DecodeSide(payload.Side, width, height);

        // The other models need μ again for their synthesis.
        LatentEstimate estimate = codec is CompleteCodec ? LatentEstimate.InPlace(prior) : new(prior);
        Recovery recovery = Recover(codec, prior, payload, estimate);
        if (codec.Transforms.Positions(width, height) is { } positions)
        {
            payload.Insight?.TakeLatents(prior, estimate, positions);
        }

        double expectedMse = ErrorEstimator.For(codec).Mse(prior, estimate, recovery.ExtraError);
        RawBits? bits = recovery is { Bits: { } raw, Quantise: { } quantise }
            ? raw with
            {
                EncodeAgain = Reencoder(codec, payload.Size, payload.Side, quantise),
            }
            : recovery.Bits;
        TimeSpan decoded = Clock.Now;
        return () =>
        {
            using (prior)
            using (estimate)
            {
                Picture picture = payload.IsHurried
                    ? CompleteTransforms.Unfiltered(estimate, prior, width, height)
                    : codec is CompleteCodec complete ? complete.Networks.SynthesiseAndFree(estimate, prior, width, height)
                    : codec.Transforms.Synthesise(estimate, prior, width, height);
                return new DecodedPicture(picture, decoded, bits)
                {
                    Layers = recovery.Warning is null ? Layers.All : Layers.Partial,
                    Warning = recovery.Warning,
                    NeedsPreview = recovery.Warning is not null,
                    Qam = recovery.Qam,
                    ExpectedMse = expectedMse,
                };
            }
        };
    }

    /// <summary>The burst does not say how its side information was rounded, so each way is tried.</summary>
    private static Func<Picture, byte[]?> Reencoder(
        NtcCodec codec,
        (int Width, int Height) size,
        byte[] side,
        Func<AnalysedPicture, byte[]> quantise
    ) =>
        original =>
        {
            Picture coded =
                size == (original.Width, original.Height) ? original : PictureResampler.Reduce(original, size.Width, size.Height);
            foreach (float sideLambda in Reduction.SideLambdas)
            {
                using AnalysedPicture analysed = codec.Analyse(coded, sideLambda);
                if (analysed.Side.AsSpan().SequenceEqual(side))
                {
                    return quantise(analysed);
                }
            }

            return null;
        };
}

/// <summary>A payload's QAM and uncoded bits, if it has any, and what went wrong with part of it.</summary>
internal readonly record struct Recovery(Section? Qam, RawBits? Bits = null, string? Warning = null)
{
    /// <summary>Makes the sender's uncoded bits from latents that have this payload's side information.</summary>
    public Func<AnalysedPicture, byte[]>? Quantise { get; init; }

    /// <summary>The latents' total squared error beyond what the estimate's deviations say, as when more bits erred than was planned.</summary>
    public double ExtraError { get; init; }
}

/// <summary>Latents that any <see cref="NtcScheme"/> can send.</summary>
internal sealed record NtcPicture(NtcScheme Scheme, NtcCodec Codec, AnalysedPicture Analysed) : IPreparedPicture
{
    public int Width => Analysed.Width;

    public int Height => Analysed.Height;

    public byte[] Side => Analysed.Side;

    public Planned<Payload> Encode(PayloadRequest request) => Scheme.Encode(Codec, Analysed, request);

    public void Dispose() => Analysed.Dispose();
}
