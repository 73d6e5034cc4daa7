using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Hybrid digital-analogue coding: a coarse coded layer for the strongest latents, then what is left of all of them, unquantised.</summary>
/// <remarks>
/// Unquantised values share the power in proportion to σ, so a few strong latents would take most of it. Coding those first leaves
/// it to the rest. The layout is the channel, the coded layer's fields and the scale of the unquantised values.
/// </remarks>
internal sealed class HybridScheme(Model model) : NtcScheme(model)
{
    // The least margin, however fresh the report: this scheme is for an SNR that may fall without warning.
    private const double LeastMarginDb = 6;

    // A latent is coded if its σ is at least so many steps. There its bits cost as much air time as they save in power.
    private const double LowestRatio = 0.57;

    // The quantiser steps that are tried: from 128 down, three to the octave.
    private const double StepsPerOctave = 3,
        Octaves = 8;

    // The quantisers depend on nothing but a model's σ levels, so they are kept with those.
    private static readonly ConditionalWeakTable<float[], StepQuantiser[]> Quantisers = [];

    public override int LayoutBytes(Grid grid, Placement placement) => RankedChannel.LayoutBytes<Fields>(grid, placement);

    public override Margins MarginsFor(ChannelForecast forecast) =>
        Margins.ForPayload(Math.Max(forecast.MarginDb, LeastMarginDb));

    /// <summary>Finds the split between the two layers with the least expected error.</summary>
    public static Planned<Proposal> Propose(AnalysedPicture picture, PayloadRequest request)
    {
        var channel = RankedChannel.Of(request);
        var target = new DistortionTarget(picture, request);
        var layer = new CodedLayer(channel, request);
        Split[] splits =
        [
            .. Quantisers
                .GetValue(picture.Prior.Sigmas, FromCoarsest)
                .Take(layer.CanCarry ? int.MaxValue : 1)
                .Select(quantiser => new Split(
                    quantiser,
                    CodedSymbols(quantiser),
                    new AnalogueLayer(channel, quantiser, picture.Prior.Histogram())
                )),
        ];
        double efficiency = request.SpreadEfficiency;
        Planned<int> length = target.Symbols(total => Best(total).Distortion);
        if (length.Refusal is { } refusal)
        {
            return refusal;
        }

        int symbols = length.Value;
        var (best, distortion) = Best(symbols);

        // If the best split turns out not to fit, a coarser one does; the coarsest has no coded layer.
        return new Proposal(symbols, distortion, () =>
            splits.Take(best + 1).Reverse().Select(TryEncode).OfType<Payload>().First()
        );

        int CodedSymbols(StepQuantiser quantiser) =>
            quantiser.ExpectedBits(picture.Prior.Histogram()) is > 0 and var bits ? layer.Symbols(bits) : 0;

        // The split is chosen for the mean SNR, which gains more above the plan than it loses below.
        (int Index, double Distortion) Best(int total)
        {
            var (index, split) = splits
                .TakeWhile(split => split.CodedSymbols < total)
                .Index()
                .MinBy(choice => choice.Item.Distortion(request.Grid, total, efficiency: 1));
            return (index, split.Distortion(request.Grid, total, efficiency));
        }

        // Null if the coded layer is so much longer than the prior said that it takes half the room of the rest.
        Payload? TryEncode(Split split)
        {
            using var coder = new SliceCoder(split.Quantiser, picture.Prior);
            double bits = coder.Measure(picture.Latents.Span);
            int codedSymbols = split.CodedSymbols == 0 ? 0 : layer.Symbols(bits);
            int planned = symbols - split.CodedSymbols;
            int room = request.MaxSymbols - codedSymbols;
            int analogueSymbols = symbols == request.MaxSymbols ? room : Math.Min(room, planned);
            if (2 * analogueSymbols < planned)
            {
                return null;
            }

            using Rented<float> residuals = picture.Residuals();
            List<ICellSource> sections = [];
            var coded = new CodedFields(coder.Step, Symbols: 0, Bytes: 0, Edge: 0);
            if (codedSymbols > 0)
            {
                (coded, ICellSource slices) = layer.Encode(coder, bits, residuals.Span);
                sections.Add(slices);
            }

            var (values, scale) = split.Analogue.Encode(
                picture,
                residuals.Span,
                request.FirstSymbol + codedSymbols,
                analogueSymbols
            );
            sections.Add(values);
            picture.Remainder?.CopyFrom(residuals);
            var description = PayloadDescription.Of(
                Scheme.Hybrid,
                target.Reached(distortion),
                picture.Prior,
                channel.With(new Fields(coded, scale))
            );
            return new Payload(description, sections, codedSymbols + analogueSymbols, Bits: null);
        }
    }

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request) =>
        Propose(picture, request).Then(proposal => proposal.Encode());

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        var (channel, (coded, scale)) = RankedChannel.Read<Fields>(payload);
        StepQuantiser quantiser = CodedLayer.Quantiser(coded, prior, LowestRatio);
        using var coder = new SliceCoder(quantiser, prior);
        Recovery recovery = coded.Symbols == 0 ? default : CodedLayer.Recover(coded, channel, coder, payload, estimate);
        new AnalogueLayer(channel, quantiser, prior.Histogram()).Recover(
            prior,
            payload.Cells,
            payload.FirstSymbol + coded.Symbols,
            payload.Symbols - coded.Symbols,
            scale,
            estimate,
            payload.ResidualPrior
        );
        return recovery;
    }

    /// <summary>The first is so coarse that it codes nothing.</summary>
    private static StepQuantiser[] FromCoarsest(float[] sigmas) =>
        [
            .. Enumerable
                .Range(0, (int)(StepsPerOctave * Octaves))
                .Select(i => Math.Pow(2, Octaves - 1 - (i / StepsPerOctave)))
                .Prepend(StepQuantiser.CoarsestStep)
                .Select(step => new StepQuantiser(sigmas, (float)step, LowestRatio)),
        ];

    /// <summary>One way to divide the latents between the layers.</summary>
    /// <param name="CodedSymbols">What the coded layer is expected to take.</param>
    private sealed record Split(StepQuantiser Quantiser, int CodedSymbols, AnalogueLayer Analogue)
    {
        public double Distortion(Grid grid, int symbols, double efficiency) =>
            Analogue.ExpectedDistortion(grid, symbols - CodedSymbols, efficiency);
    }

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct Fields(CodedFields Coded, float Scale);
}
