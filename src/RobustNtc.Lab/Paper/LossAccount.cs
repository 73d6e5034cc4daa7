using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Lab.Paper;

/// <summary>One step from the training's ideal to the real link. Bits and symbols are for one picture.</summary>
/// <param name="ShannonBits">The Gaussian rate-distortion bound, Σ ½·log₂(σ²/D), for the error D that each latent is designed for.</param>
/// <param name="Capacity">The bits that a symbol could carry, with water-filling.</param>
internal sealed record LossStep(
    string Step,
    double Bits,
    double ShannonBits,
    double BitsPerSymbol,
    double Capacity,
    double Symbols,
    double PsnrDb
);

/// <summary>Where Robust-NTC's decibels go. Each step replaces one more ideal part by the real one, on the same pictures and fades.</summary>
internal sealed class LossAccount
{
    // So low a bit error rate makes the channel-optimised quantisers Lloyd and Max's.
    private const double NoErrors = 1e-9;

    private readonly Model _model;
    private readonly QuantiserLibrary _lloydMax;
    private readonly Random _random = new(1);

    private LossAccount(Model model, CancellationToken stop)
    {
        _model = model;
        _lloydMax = QuantiserDesigner.Design([NoErrors], model.Ntc.Library.MaxDepth, stop);
    }

    /// <param name="parts">Trials of one Swin model at the paper's quality.</param>
    public static List<LossStep> Of(IReadOnlyList<Trial> parts, CancellationToken stop)
    {
        var account = new LossAccount(parts[0].Model.Model, stop);
        List<LossStep> steps = [];
        foreach (Trial trial in parts)
        {
            var link = new PaperLink(account._model, trial.Sending, trial.Channel);
            foreach (Frame frame in trial.Data.Bursts)
            {
                stop.ThrowIfCancellationRequested();
                steps.AddRange(account.Send(frame.Picture, link));
            }
        }

        return
        [
            .. steps
                .GroupBy(step => step.Step)
                .Select(all => new LossStep(
                    all.Key,
                    all.Average(s => s.Bits),
                    all.Average(s => s.ShannonBits),
                    all.Average(s => s.BitsPerSymbol),
                    all.Average(s => s.Capacity),
                    all.Average(s => s.Symbols),
                    all.Average(s => s.PsnrDb)
                )),
        ];
    }

    private static double BinaryEntropy(double p) => -(p * Math.Log2(p)) - ((1 - p) * Math.Log2(1 - p));

    private List<LossStep> Send(Picture original, PaperLink link)
    {
        NtcCodec codec = _model.Ntc;
        var scheme = new RobustNtcScheme(_model);
        using var prepared = new NtcPicture(scheme, codec, codec.Analyse(original));
        AnalysedPicture picture = prepared.Analysed;
        var (sent, received) = link.Carry(prepared).Value;
        using CellStore cells = received.Cells;
        double[] snr = [.. link.Snr.OrderDescending()];
        double capacity = snr.Zip(WaterFilling.Pour(snr), (gain, power) => Math.Log2(1 + (gain * power))).Sum(),
            loaded = received.Loaded().Loading.BitsPerSymbol;
        int target = sent.Description.Target;
        double errorRate = codec.Library.BitErrorRates[target];

        // With D = σ²/(σ² + 1), the bound is ½·log₂(σ² + 1).
        static double ProxyBits(double variance) => 0.5 * Math.Log2(variance + 1);
        static double AboveThreshold(double variance) => variance < BitAllocator.NegligibleVariance ? 0 : ProxyBits(variance);
        Outcome proxy = Ideal(ProxyBits),
            thresholded = Ideal(AboveThreshold),
            wholeBits = Ideal(variance => Math.Ceiling(AboveThreshold(variance))),
            designed = Quantised(_lloydMax, target: 0, flipRate: 0),
            flipped = Quantised(codec.Library, target, errorRate);

        using var arrived = new LatentEstimate(picture.Prior);
        scheme.Recover(codec, picture.Prior, received, arrived);
        double sideBits = 8 * picture.Side.Length,
            sideSymbols = sideBits / WaterFilling.BestCommon(snr).Bits;
        Outcome withSide = flipped with { Bits = flipped.Bits + sideBits, ShannonBits = flipped.ShannonBits + sideBits };
        Outcome whole = new(
            sent.Bits!.Count + sideBits,
            Bound(codec.Library, Allocate(codec.Library, target, sent.Bits.Count)) + sideBits,
            Score(arrived)
        );
        return
        [
            Step("Gaussian proxy", proxy, proxy.Bits / capacity),
            Step("latents under δ dropped", thresholded, thresholded.Bits / capacity),
            Step("ideal quantisers of whole bits", wholeBits, wholeBits.Bits / capacity),
            Step("designed quantisers", designed, designed.Bits / capacity),
            // A bit that may flip takes only 1 − H(ε) bits of the capacity.
            Step("bit errors", flipped, flipped.Bits * (1 - BinaryEntropy(errorRate)) / capacity),
            Step("loading of uncoded QAM", flipped, flipped.Bits / loaded),
            Step("side information", withSide, (flipped.Bits / loaded) + sideSymbols),
            Step("whole symbols", whole, sent.Symbols + sideSymbols),
        ];

        LossStep Step(string name, Outcome outcome, double symbols) =>
            new(
                name,
                outcome.Bits / original.Stacked,
                outcome.ShannonBits / original.Stacked,
                outcome.Bits / symbols,
                capacity,
                symbols / original.Stacked,
                outcome.PsnrDb
            );

        double Score(LatentEstimate estimate) =>
            original.PsnrDb(codec.Transforms.Synthesise(estimate, picture.Prior, original.Width, original.Height));

        // The forward test channel of b bits: ŷ = μ + β·(y − μ) + N(0, β·D), where D = σ²/4ᵇ and β = 1 − D/σ².
        Outcome Ideal(Func<double, double> bitsOfVariance)
        {
            double[] bits = Array.ConvertAll(picture.Prior.Sigmas, sigma => bitsOfVariance(sigma * sigma)),
                left = Array.ConvertAll(bits, count => Math.Pow(4, -count));
            using var estimate = new LatentEstimate(picture.Prior);
            for (int i = 0; i < picture.Prior.Count; i++)
            {
                int level = picture.Prior.Levels.Span[i];
                double share = 1 - left[level],
                    deviation = picture.Prior.Sigmas[level] * Math.Sqrt(share * left[level]);
                estimate.Values.Span[i] += (float)(
                    (share * (picture.Latents.Span[i] - picture.Prior.Means.Span[i])) + Normal.Sample(_random, 0, deviation)
                );
            }

            double total = bits.Zip(picture.Prior.Histogram(), (each, count) => each * count).Sum();
            return new Outcome(total, total, Score(estimate));
        }

        // Distortion matching, and then a binary symmetric channel.
        Outcome Quantised(QuantiserLibrary library, int target, double flipRate)
        {
            long count = new BitAllocator(library, picture.Prior.Sigmas, picture.Prior.Histogram())
                .Measure(sent.Description.Quality, target)
                .Bits;
            BitAllocation allocation = Allocate(library, target, count);
            using var quantiser = new LatentQuantiser(library, picture.Prior, allocation);
            byte[] bits = PackedBits.Allocate(count);
            quantiser.Quantise(picture.Latents.Span, bits);
            for (long i = 0; i < count; i++)
            {
                bits[i / 8] ^= (byte)(_random.NextDouble() < flipRate ? 1 << (int)(i % 8) : 0);
            }

            using var estimate = new LatentEstimate(picture.Prior);
            quantiser.Dequantise(bits, estimate);
            return new Outcome(count, Bound(library, allocation), Score(estimate));
        }

        BitAllocation Allocate(QuantiserLibrary library, int target, long bits) =>
            new BitAllocator(library, picture.Prior.Sigmas, picture.Prior.Histogram()).Allocate(
                sent.Description.Quality,
                target,
                bits
            )!;

        static double Bound(QuantiserLibrary library, BitAllocation allocation) =>
            (
                from level in Enumerable.Range(0, SigmaLevels.Count)
                from depth in Enumerable.Range(1, library.MaxDepth)
                select allocation.Counts[level, depth] * -0.5 * Math.Log2(library.Distortion(allocation.Target)[depth])
            ).Sum();
    }

    /// <summary>What became of one burst.</summary>
    private sealed record Outcome(double Bits, double ShannonBits, double PsnrDb);
}
