using System.Runtime.CompilerServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>
/// Range-codes the latents under the hyperprior, and sends them with LDPC. The layout is the channel and the layer's fields.
/// </summary>
internal sealed class CodedScheme(Model model) : NtcScheme(model)
{
    // Below this a latent is almost always coded as zero.
    private const double LowestRatio = 0.18;

    // Steps from the finest to the coarsest, 200 to the octave.
    private const int LastStep = 2600,
        Corrections = 3;

    public override int LayoutBytes(Grid grid) => RankedChannel.PackedBytes(grid) + Unsafe.SizeOf<CodedFields>();

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public static Proposal Propose(AnalysedPicture picture, PayloadRequest request)
    {
        var (channel, goal) = (RankedChannel.Of(request.Grid, request.Snr), new DistortionTarget(picture, request));
        var layer = new CodedLayer(channel, request) is { CanCarry: true } able ? able : throw PictureLostException.PoorChannel();
        StepQuantiser At(int step) =>
            new(picture.Prior.Sigmas, StepQuantiser.FinestStep * MathF.Pow(2, step / 200f), LowestRatio);
        double Expected(int step) => At(step).ExpectedBits(picture.Histogram);
        int enough = Search.First(1, LastStep, step => At(step).ExpectedDistortion(picture.Histogram) > goal.Distortion) - 1;
        int Fit(int from, double correction) =>
            request.Quality is null
                ? Search.First(from, LastStep, step => layer.Symbols(correction * Expected(step)) <= request.MaxSymbols)
                : enough;
        int planned = Fit(enough, 1);
        return new Proposal(layer.Symbols(Expected(planned)), At(planned).ExpectedDistortion(picture.Histogram), Encode);

        // The prior only predicts the bits. Measuring them corrects the step, at first either way and then only upwards.
        Payload Encode()
        {
            for (int step = planned, tries = 1; ; tries++)
            {
                using var coder = new SliceCoder(At(step), picture.Prior, picture.Histogram);
                double bits = coder.Measure(picture.Latents.Span),
                    correction = (bits + 1) / (Expected(step) + 1);
                bool fits = layer.Symbols(bits) <= request.MaxSymbols;
                int next = Fit(fits ? enough : Math.Min(LastStep, step + 1), correction);
                if (fits && (next >= step - 1 || tries >= Corrections))
                {
                    using Rented<float> residuals = picture.Residuals();
                    var (fields, cells) = layer.Encode(coder, bits, residuals.Span);
                    Quality quality = goal.Reached(At(step).ExpectedDistortion(picture.Histogram));
                    return new Payload(
                        PayloadDescription.Of(Scheme.Coded, quality, picture.Prior, channel.With(fields)),
                        [cells],
                        fields.Symbols,
                        null
                    );
                }

                step = next != step ? next : throw Budget.Exceeded(request, layer.Symbols(bits));
            }
        }
    }

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        Propose(picture, request).Encode();

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        var (channel, fields) = RankedChannel.Read<CodedFields>(payload);
        using var coder = new SliceCoder(CodedLayer.Quantiser(fields, prior, LowestRatio), prior, prior.Histogram());
        return CodedLayer.Recover(fields, channel, coder, payload, estimate);
    }
}
