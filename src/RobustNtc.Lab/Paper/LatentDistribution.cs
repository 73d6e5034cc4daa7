using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Services.Pictures;
using static System.FormattableString;

namespace RobustNtc.Lab.Paper;

/// <summary>Tests the paper's assumption that (y − μ)/σ is N(0, 1).</summary>
internal sealed class LatentDistribution(IReadOnlyList<Trial> parts, CancellationToken stop)
{
    private static readonly double[] LeastSigmas = [0.1, 0.5, 1, 2];

    private readonly string _title = $"model {parts[0].Model.Name}";

    // For each part of the test set, and each lower bound on σ.
    private readonly Dictionary<double, EmpiricalCdf>[] _parts = [.. parts.Select(part => Sample(part, stop))];

    public Figure Draw()
    {
        double[] xs = [.. Enumerable.Range(-80, 161).Select(i => i / 20.0)];
        Series[] Curves(Func<double, double> reference) =>
            [
                .. LeastSigmas.Select(least =>
                    Series.Of(
                        Invariant($"σ ≥ {least}"),
                        xs,
                        x => _parts.Average(part => part[least].At(x)) - reference(x),
                        Stroke.Line
                    )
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

    public List<Finding> Claims() =>
        Finding.Pool(
            _parts.Select(part =>
                part.Select(set => new Finding(
                    "Gaussian latents",
                    parts[0].Data.Name,
                    null,
                    Invariant($"Kolmogorov distance for σ ≥ {set.Key}"),
                    set.Value.DistanceFrom(Gaussian)
                ))
            )
        );

    private static double Gaussian(double x) => Normal.CDF(0, 1, x);

    private static Dictionary<double, EmpiricalCdf> Sample(Trial part, CancellationToken stop)
    {
        List<(float Sigma, float Normalised)> latents = [];
        foreach (Frame frame in part.Data.Bursts)
        {
            stop.ThrowIfCancellationRequested();
            using AnalysedPicture picture = part.Model.Model.Ntc.Analyse(frame.Picture);
            using Rented<float> residuals = picture.Residuals();
            for (int i = 0; i < picture.Prior.Count; i++)
            {
                float sigma = picture.Prior.Sigmas[picture.Prior.Levels.Span[i]];
                if (sigma >= LeastSigmas[0])
                {
                    latents.Add((sigma, residuals.Span[i] / sigma));
                }
            }
        }

        return LeastSigmas.ToDictionary(
            least => least,
            least => new EmpiricalCdf(latents.Where(latent => latent.Sigma >= least).Select(latent => latent.Normalised))
        );
    }
}
