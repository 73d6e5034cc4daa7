using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Separate source and channel coding: the latents are quantised, range-coded under the hyperprior, and sent with LDPC.</summary>
/// <remarks>The layout is the channel and the coded layer's fields.</remarks>
internal sealed class CodedScheme(Model model) : NtcScheme(model)
{
    // A latent whose σ is fewer steps than this is almost always coded as zero, and is left out.
    private const double LowestRatio = 0.18;

    // The quantiser's step is searched by an index: 200 to the octave, over the 13 octaves from the finest.
    private const int IndicesPerOctave = 200,
        LastIndex = 13 * IndicesPerOctave;

    // How often the step may be made finer after the bits were measured.
    private const int MaxCorrections = 3;

    public override int LayoutBytes(Grid grid, Placement placement) => RankedChannel.LayoutBytes<CodedFields>(grid, placement);

    public override Margins MarginsFor(ChannelForecast forecast) => Margins.ForPayload(forecast.FadeMarginDb);

    /// <summary>Finds the coarsest step that meets the target, or else the finest that fits the budget.</summary>
    public static Planned<Proposal> Propose(AnalysedPicture picture, PayloadRequest request)
    {
        var channel = RankedChannel.Of(request);
        var target = new DistortionTarget(picture, request);
        var layer = new CodedLayer(channel, request);
        if (!layer.CanCarry)
        {
            return Refusal.PoorChannel;
        }

        int fineEnough = Search.First(1, LastIndex, index => Distortion(index) > target.Distortion) - 1;
        int planned = FinestThatFits(fineEnough, correction: 1);
        return new Proposal(layer.Symbols(ExpectedBits(planned)), Distortion(planned), Encode);

        StepQuantiser Quantiser(int index) =>
            new(picture.Prior.Sigmas, StepQuantiser.FinestStep * MathF.Pow(2, index / (float)IndicesPerOctave), LowestRatio);
        double ExpectedBits(int index) => Quantiser(index).ExpectedBits(picture.Prior.Histogram());
        double Distortion(int index) => Quantiser(index).ExpectedDistortion(picture.Prior.Histogram());

        int FinestThatFits(int from, double correction) =>
            request.Quality is null
                ? Search.First(from, LastIndex, index => layer.Symbols(correction * ExpectedBits(index)) <= request.MaxSymbols)
                : fineEnough;

        // The prior only predicts the bits. The measured ones correct the step, at first either way and then only to coarser.
        Planned<Payload> Encode()
        {
            for (int index = planned, tries = 1; ; tries++)
            {
                using var coder = new SliceCoder(Quantiser(index), picture.Prior);
                double bits = coder.Measure(picture.Latents.Span);
                bool fits = layer.Symbols(bits) <= request.MaxSymbols;
                int next = FinestThatFits(
                    fits ? fineEnough : Math.Min(LastIndex, index + 1),
                    (bits + 1) / (ExpectedBits(index) + 1)
                );
                if (fits && (next >= index - 1 || tries >= MaxCorrections))
                {
                    using Rented<float> residuals = picture.Residuals();
                    var (fields, cells) = layer.Encode(coder, bits, residuals.Span);

                    Quality quality = target.Reached(Distortion(index));
                    return new Payload(
                        PayloadDescription.Of(Scheme.Coded, quality, picture.Prior, channel.With(fields)),
                        [cells],
                        fields.Symbols,
                        Bits: null
                    );
                }

                if (next == index)
                {
                    return request.Exceeded(layer.Symbols(bits));
                }

                index = next;
            }
        }
    }

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        Propose(picture, request).Then(proposal => proposal.Encode());

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        var (channel, fields) = RankedChannel.Read<CodedFields>(payload);
        using var coder = new SliceCoder(CodedLayer.Quantiser(fields, prior, LowestRatio), prior);
        return CodedLayer.Recover(fields, channel, coder, payload, estimate);
    }
}
