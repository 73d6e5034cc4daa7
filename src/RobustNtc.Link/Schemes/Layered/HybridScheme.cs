using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>
/// A coarse coded layer for the strongest latents, where that wins; then all that is left of them, unquantised.
/// </summary>
/// <remarks>The layout is the channel, the coded layer's fields and the scale of the rest.</remarks>
internal sealed class HybridScheme(Model model) : NtcScheme(model)
{
    // Where a latent's bits cost as much air time as they save it in power.
    private const double LowestRatio = 0.57;
    private const double StepsPerOctave = 3,
        Octaves = 8;

    // They depend on nothing but a model's σ levels.
    private static readonly ConditionalWeakTable<float[], StepQuantiser[]> Ladders = [];

    public override int LayoutBytes(Grid grid) => RankedChannel.PackedBytes(grid) + Unsafe.SizeOf<Fields>();

    public override ChannelReport PlanOn(ChannelReport report, double burstMs) =>
        report.Forecast(burstMs).WithMargin(ChannelReport.SafeMarginDb);

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public static Proposal Propose(AnalysedPicture picture, PayloadRequest request)
    {
        var (channel, goal) = (RankedChannel.Of(request.Grid, request.Snr), new DistortionTarget(picture, request));
        var layer = new CodedLayer(channel, request);
        Split[] splits =
        [
            .. Ladders
                .GetValue(picture.Prior.Sigmas, Ladder)
                .Take(layer.CanCarry ? int.MaxValue : 1)
                .Select(quantiser => new Split(
                    quantiser,
                    quantiser.ExpectedBits(picture.Histogram) is > 0 and var bits ? layer.Symbols(bits) : 0,
                    new AnalogueLayer(channel, quantiser, picture.Histogram)
                )),
        ];
        (int Index, double Distortion) Best(int total) =>
            splits
                .TakeWhile(split => split.Symbols < total)
                .Select((split, i) => (i, split.Rest.ExpectedDistortion(request.Grid, total - split.Symbols)))
                .MinBy(choice => choice.Item2);
        int symbols = goal.Symbols(total => Best(total).Distortion);
        var (best, distortion) = Best(symbols);
        return new Proposal(
            symbols,
            distortion,
            () => Enumerable.Range(0, best + 1).Reverse().Select(i => Send(splits[i])).OfType<Payload>().First()
        );

        // Null if the coded layer is so much longer than the prior said that it leaves no room.
        Payload? Send(Split split)
        {
            using var coder = new SliceCoder(split.Quantiser, picture.Prior, picture.Histogram);
            double bits = coder.Measure(picture.Latents.Span);
            int first = split.Symbols == 0 ? 0 : layer.Symbols(bits),
                rest = Math.Min(
                    request.MaxSymbols - first,
                    symbols == request.MaxSymbols ? int.MaxValue : symbols - split.Symbols
                );
            if (2 * rest < symbols - split.Symbols)
            {
                return null;
            }

            using Rented<float> residuals = picture.Residuals();
            var (coded, slices) =
                first == 0 ? (new CodedFields(coder.Step, 0, 0, 0), null) : layer.Encode(coder, bits, residuals.Span);
            var (values, scale) = split.Rest.Encode(picture.Prior, residuals.Span, request.FirstSymbol + first, rest);
            var description = PayloadDescription.Of(
                Scheme.Hybrid,
                goal.Reached(distortion),
                picture.Prior,
                channel.With(new Fields(coded, scale))
            );
            return new Payload(description, slices is null ? [values] : [slices, values], first + rest, null);
        }
    }

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        Propose(picture, request).Encode();

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        var (channel, (coded, scale)) = RankedChannel.Read<Fields>(payload);
        var (quantiser, histogram) = (CodedLayer.Quantiser(coded, prior, LowestRatio), prior.Histogram());
        using var coder = new SliceCoder(quantiser, prior, histogram);
        Recovery recovery = coded.Symbols == 0 ? default : CodedLayer.Recover(coded, channel, coder, payload, estimate);
        new AnalogueLayer(channel, quantiser, histogram).Recover(
            prior,
            payload.Cells,
            payload.FirstSymbol + coded.Symbols,
            payload.Symbols - coded.Symbols,
            scale,
            estimate
        );
        return recovery;
    }

    /// <summary>From no coded layer to the finest.</summary>
    private static StepQuantiser[] Ladder(float[] sigmas) =>
        [
            .. Enumerable
                .Range(0, (int)(StepsPerOctave * Octaves))
                .Select(i => Math.Pow(2, Octaves - 1 - (i / StepsPerOctave)))
                .Prepend(StepQuantiser.CoarsestStep)
                .Select(step => new StepQuantiser(sigmas, (float)step, LowestRatio)),
        ];

    /// <param name="Symbols">What the coded layer is expected to take.</param>
    private sealed record Split(StepQuantiser Quantiser, int Symbols, AnalogueLayer Rest);

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct Fields(CodedFields Coded, float Scale);
}
