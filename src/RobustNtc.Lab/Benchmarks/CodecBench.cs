using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>The networks, which use every core, and the planner, on a 768×512 test card.</summary>
internal static class CodecBench
{
    private const string Pictures = "pictures/s";

    public static void Run(Model model, Stopclock clock)
    {
        Picture card = TestCard.Draw();
        var (networks, width, height) = (model.Ntc.Transforms, card.Width, card.Height);
        using AnalysedPicture analysed = model.Ntc.Analyse(card);
        using Rented<float> y = networks.Analyse(card);

        clock.Measure(
            "analysis",
            "768×512",
            1,
            Pictures,
            () => networks.Analyse(card),
            latents => Rebuild(latents).PsnrDb(card) > 25
        );
        clock.Measure(
            "hyperprior",
            "768×512, both halves",
            1,
            Pictures,
            IDisposable () =>
            {
                using Rented<float> side = networks.HyperAnalyse(y, width, height);
                SideCoder.Round(side.Span);
                return networks is CompleteTransforms complete
                    ? complete.Predict(side, width, height)
                    : networks.HyperSynthesise(side, width, height);
            },
            result =>
            {
                using Prior decoded = model.Ntc.DecodeSide(analysed.Side, width, height);
                using AnalysedPicture? packed = result is PriorPlanes whole
                    ? CompleteCodec.Select(width, height, y, new ColourAxes(whole.Means.Rows, whole.Means.Columns), whole, [])
                    : null;
                return (packed?.Prior ?? (Prior)result).Levels.Span.SequenceEqual(decoded.Levels.Span);
            }
        );
        clock.Measure("synthesis", "768×512", 1, Pictures, () => Rebuild(y), picture => picture.PsnrDb(card) > 25);
        Planner(model, analysed, clock);

        Picture Rebuild(Rented<float> latents)
        {
            using var estimate = new LatentEstimate(analysed.Prior);
            if (analysed.Prior.Map is { } map)
            {
                map.Pack(latents, estimate.Values);
            }
            else
            {
                latents.Span.CopyTo(estimate.Values.Span);
            }

            estimate.Deviations.Span.Clear();
            return networks.Synthesise(estimate, analysed.Prior, width, height);
        }
    }

    private static void Planner(Model model, AnalysedPicture picture, Stopclock clock)
    {
        var channel = new PaperChannel(new ChannelSettings());
        channel.Advance();
        Grid grid = Grid.Air[0];
        var request = new PayloadRequest(
            Scheme.RobustNtc,
            new Budget(BurstShape.Choose(grid, lowestSnrDb: 0, dopplerHz: 0, snrDb: 10, CyclicPrefix.Normal), LimitMs: 10),
            channel.Snr[..grid.Used],
            FirstSymbol: 0,
            Quality: null
        );
        clock.Measure(
            "planner",
            "768×512 in 10 ms: the histogram, and Algorithms 1 to 3 with the search for the quality",
            1,
            Pictures,
            () =>
            {
                var allocator = new BitAllocator(model.Ntc.Library, picture.Prior.Sigmas, picture.Prior.Histogram());
                Plan plan = new Planner(allocator, request).Choose().Value;
                long capacity = plan.Loading.Capacity(0, plan.Symbols);
                return (plan.Symbols, capacity, allocator.Allocate(plan.Quality, plan.Target, capacity));
            },
            result =>
                result is var (symbols, capacity, allocation)
                && symbols == request.MaxSymbols
                && allocation?.Counts.Cast<int>().Select((count, i) => count * (long)(i % (model.Ntc.Library.MaxDepth + 1))).Sum()
                    == capacity
        );
    }
}
