using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Emulation;
using static System.FormattableString;

namespace RobustNtc.Lab.Paper;

/// <summary>Tests whether the link distorts the latents as training's unit noise does.</summary>
/// <remarks>If so, the distortion ratio (y − ŷ)² / (σ²/(σ² + 1)) is χ² with one degree of freedom.</remarks>
internal sealed class DistortionRatios(IReadOnlyList<Trial> parts, CancellationToken stop)
{
    private const double BinWidth = 0.2;

    private readonly Dictionary<(double SnrDb, Path Path), EmpiricalCdf>[] _parts = [.. parts.Select(part => Sample(part, stop))];

    private enum Path
    {
        Link,

        /// <summary>The same quantisers, with their bits as they were sent.</summary>
        NoBitErrors,
    }

    public Figure Draw()
    {
        double[] xs = [.. Enumerable.Range(0, 100).Select(i => (i + 0.5) * BinWidth)];
        Series Density(string name, Func<double, double> cdf, Stroke stroke) =>
            Series.Of(name, xs, x => (cdf(x + (BinWidth / 2)) - cdf(Math.Max(0, x - (BinWidth / 2)))) / BinWidth, stroke);
        Series Measured(string name, double snrDb, Path path)
        {
            Series all = Density(name, x => _parts.Average(part => part[(snrDb, path)].At(x)), Stroke.Line);
            return all with { Points = [.. all.Points.Where(point => point.Y > 0)] };
        }

        return new Figure([
            .. Reproduction.SnrsDb.Select(snrDb => new Panel(
                Invariant($"{snrDb} dB, model {parts[0].Model.Name}"),
                "(y − ŷ)² over σ² / (σ² + 1)",
                "Density",
                [
                    Measured("Through the link", snrDb, Path.Link),
                    Measured("Without bit errors", snrDb, Path.NoBitErrors),
                    Density("χ²(1)", x => ChiSquared.CDF(1, x), Stroke.Dashed),
                ]
            )
            {
                Y = Scale.Decades,
            }),
        ]);
    }

    public List<Finding> Claims() =>
        Finding.Pool(_parts.Select(part => part.SelectMany(set => Claims(set.Key.SnrDb, set.Key.Path, set.Value))));

    private static Dictionary<(double, Path), EmpiricalCdf> Sample(Trial part, CancellationToken stop)
    {
        Model model = part.Model.Model;
        var scheme = new RobustNtcScheme(model);
        var links = Reproduction.SnrsDb.ToDictionary(
            snrDb => snrDb,
            snrDb => new PaperLink(model, part.Sending, part.Channel with { SnrDb = snrDb })
        );
        var ratios = (from snrDb in links.Keys from path in Enum.GetValues<Path>() select (snrDb, path)).ToDictionary(
            key => key,
            _ => new List<float>()
        );
        foreach (Frame frame in part.Data.Bursts)
        {
            stop.ThrowIfCancellationRequested();
            using var picture = new NtcPicture(scheme, model.Ntc, model.Ntc.Analyse(frame.Picture));
            Prior prior = picture.Analysed.Prior;
            var allocator = new BitAllocator(model.Ntc.Library, prior.Sigmas, prior.Histogram());
            foreach (var (snrDb, link) in links)
            {
                var (sent, received) = link.Carry(picture).Value;
                using CellStore cells = received.Cells;
                using LatentEstimate arrived = new(prior),
                    clean = new(prior);
                scheme.Recover(model.Ntc, prior, received, arrived);
                Add(picture.Analysed, arrived, ratios[(snrDb, Path.Link)]);

                BitAllocation allocation = allocator.Allocate(
                    sent.Description.Quality,
                    sent.Description.Target,
                    sent.Bits!.Count
                )!;
                using var quantiser = new LatentQuantiser(model.Ntc.Library, prior, allocation);
                quantiser.Dequantise(sent.Bits.Packed, clean);
                Add(picture.Analysed, clean, ratios[(snrDb, Path.NoBitErrors)]);
            }
        }

        return ratios.ToDictionary(set => set.Key, set => new EmpiricalCdf(set.Value));
    }

    /// <summary>Only the latents above δ count, as in the paper.</summary>
    private static void Add(AnalysedPicture picture, LatentEstimate estimate, List<float> ratios)
    {
        for (int i = 0; i < picture.Prior.Count; i++)
        {
            float sigma = picture.Prior.Sigmas[picture.Prior.Levels.Span[i]],
                error = picture.Latents.Span[i] - estimate.Values.Span[i];
            if (sigma * sigma > BitAllocator.NegligibleVariance)
            {
                ratios.Add(error * error * (1 + (1 / (sigma * sigma))));
            }
        }
    }

    private IEnumerable<Finding> Claims(double snrDb, Path path, EmpiricalCdf ratios)
    {
        Finding Found(string measure, double? value) =>
            new(
                "χ² distortion",
                parts[0].Data.Name,
                snrDb,
                path == Path.Link ? measure : $"without bit errors: {measure}",
                value
            );
        return
        [
            Found("mean ratio", ratios.Mean),
            .. ((double[])[1, 4, 16]).Select(x =>
                Found(Invariant($"share above {x} over χ²(1)'s"), (1 - ratios.At(x)) / (1 - ChiSquared.CDF(1, x)))
            ),
        ];
    }
}
