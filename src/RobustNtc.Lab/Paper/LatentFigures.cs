using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Emulation;
using static System.FormattableString;

namespace RobustNtc.Lab.Paper;

/// <summary>
/// Tests two assumptions of the paper: that the latents are Gaussian, and that the link distorts them as training's unit noise
/// does.
/// </summary>
/// <remarks>
/// If so, (y − μ)/σ is N(0, 1), and the distortion ratio (y − ŷ)² / (σ²/(σ² + 1)) is χ² with one degree of freedom.
/// </remarks>
internal sealed class LatentFigures
{
    private const int MaxBursts = 128;
    private const double BinWidth = 0.2;

    private static readonly double[] LeastSigmas = [0.1, 0.5, 1, 2];

    private readonly string _title,
        _data;

    // Sorted samples: of (y − μ)/σ for each lower bound on σ, and of the distortion ratio for each SNR.
    private readonly Dictionary<double, List<double>> _normalised = LeastSigmas.ToDictionary(
            sigma => sigma,
            _ => new List<double>()
        ),
        _ratios = Reproduction.SnrsDb.ToDictionary(snr => snr, _ => new List<double>());

    public LatentFigures(Trial trial, CancellationToken stop)
    {
        _data = trial.Data.Name;
        _title = $"model {trial.Model.Name}";
        Model model = trial.Model.Model;
        var scheme = new RobustNtcScheme(model);
        PaperLink[] links =
        [
            .. Reproduction.SnrsDb.Select(snr => new PaperLink(model, trial.Sending, trial.Channel with { SnrDb = snr })),
        ];
        foreach (Frame frame in trial.Data.Bursts.Take(MaxBursts))
        {
            stop.ThrowIfCancellationRequested();
            using var picture = new NtcPicture(scheme, model.Ntc, model.Ntc.Analyse(frame.Picture));
            Prior prior = picture.Analysed.Prior;
            float[] y = picture.Analysed.Latents.Span.ToArray(),
                mean = prior.Means.Span.ToArray(),
                sigma = [.. prior.Levels.Span.ToArray().Select(level => prior.Sigmas[level])];
            IEnumerable<int> Where(Func<double, bool> keep) => Enumerable.Range(0, y.Length).Where(i => keep(sigma[i]));
            foreach (var (least, values) in _normalised)
            {
                values.AddRange(Where(s => s >= least).Select(i => (double)(y[i] - mean[i]) / sigma[i]));
            }

            foreach (var (link, ratios) in links.Zip(_ratios.Values))
            {
                ReceivedPayload received = link.Carry(picture).Received;
                using CellStore cells = received.Cells;
                using var estimate = new LatentEstimate(prior);
                scheme.Recover(model.Ntc, prior, received, estimate);
                ratios.AddRange(
                    Where(s => s * s > BitAllocator.NegligibleVariance)
                        .Select(i => Math.Pow(y[i] - estimate.Values.Span[i], 2) * (1 + (1 / (sigma[i] * sigma[i]))))
                );
            }
        }

        _normalised.Values.Concat(_ratios.Values).ToList().ForEach(values => values.Sort());
    }

    public Figure Cdf()
    {
        double[] xs = [.. Enumerable.Range(-80, 161).Select(i => i / 20.0)];
        Series[] Curves(Func<double, double> reference) =>
            [
                .. _normalised.Select(set =>
                    Series.Of(Invariant($"σ ≥ {set.Key}"), xs, x => EmpiricalCdf(set.Value, x) - reference(x), Stroke.Line)
                ),
            ];
        return new Figure([
            new Panel(
                $"Normalised latents, {_title}",
                "(y − μ) / σ",
                "CDF",
                [.. Curves(_ => 0), Series.Of("N(0, 1)", xs, Gaussian, Stroke.Dashed)]
            ),
            new Panel("The same, less the Gaussian's", "(y − μ) / σ", "Difference", Curves(Gaussian)),
        ]);
    }

    public Figure DistortionRatio()
    {
        double[] xs = [.. Enumerable.Range(0, 50).Select(i => (i + 0.5) * BinWidth)];
        Series Density(string name, Func<double, double> cdf, Stroke stroke) =>
            Series.Of(name, xs, x => (cdf(x + (BinWidth / 2)) - cdf(Math.Max(0, x - (BinWidth / 2)))) / BinWidth, stroke);
        return new Figure([
            .. _ratios.Select(set => new Panel(
                Invariant($"{set.Key} dB, {_title}"),
                "(y − ŷ)² over σ² / (σ² + 1)",
                "Density",
                [
                    Density("Through the link", x => EmpiricalCdf(set.Value, x), Stroke.Line),
                    Density("χ²(1)", x => ChiSquared.CDF(1, x), Stroke.Dashed),
                ]
            )
            {
                Y = Scale.Decades,
            }),
        ]);
    }

    public IEnumerable<Finding> Claims() =>
        [
            .. _normalised.Select(set => new Finding(
                "Gaussian latents",
                _data,
                null,
                Invariant($"Kolmogorov distance for σ ≥ {set.Key}"),
                set.Value.Select((x, i) => (double?)Math.Abs(Gaussian(x) - ((i + 0.5) / set.Value.Count))).Max()
            )),
            .. _ratios.Select(set => new Finding(
                "χ² distortion",
                _data,
                set.Key,
                "mean ratio",
                set.Value.Average(x => (double?)x)
            )),
            .. from set in _ratios
            from x in (double[])[1, 4, 16]
            select new Finding(
                "χ² distortion",
                _data,
                set.Key,
                Invariant($"share above {x} over χ²(1)'s"),
                (1 - EmpiricalCdf(set.Value, x)) / (1 - ChiSquared.CDF(1, x))
            ),
        ];

    private static double Gaussian(double x) => Normal.CDF(0, 1, x);

    private static double EmpiricalCdf(List<double> sorted, double x)
    {
        int found = sorted.BinarySearch(x);
        return (found < 0 ? ~found : found) / (double)sorted.Count;
    }
}
