using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using RobustNtc.Lab.Figures;

namespace RobustNtc.Lab.Sweeps;

/// <summary>
/// A mean over seeds, and half the width of its 95% confidence interval by Student's t. One seed gives no interval.
/// </summary>
internal sealed record Estimate(double Mean, double? Ci95)
{
    public static Estimate? Of(IEnumerable<double?> values)
    {
        double[] known = [.. values.OfType<double>()];
        return known.Length == 0
            ? null
            : new(
                known.Mean(),
                known.Length > 1
                    ? StudentT.InvCDF(0, 1, known.Length - 1, 0.975) * known.StandardDeviation() / Math.Sqrt(known.Length)
                    : null
            );
    }
}

/// <summary>One setting over all its seeds. Pictures that share a fade are not independent, and seeds are.</summary>
internal sealed record SweepSummary(
    Setting Setting,
    int Seeds,
    Estimate PsnrDb,
    Estimate? OfdmSymbols,
    Estimate? AirTimeMs,
    Estimate? SideBits,
    Estimate Lost,
    Estimate? Ber,
    Estimate? BerTarget
)
{
    public static List<SweepSummary> Of(IEnumerable<SweepRow> rows) =>
        [
            .. rows.GroupBy(row => row.Setting, row => row.Measures)
                .Select(seeds =>
                {
                    Estimate? Over(Func<Measures, double?> measure) => Estimate.Of(seeds.Select(measure));
                    return new SweepSummary(
                        seeds.Key,
                        seeds.Count(),
                        Over(m => m.PsnrDb)!,
                        Over(m => m.OfdmSymbols),
                        Over(m => m.AirTimeMs),
                        Over(m => m.SideBits),
                        Over(m => m.Lost)!,
                        Over(m => m.Ber),
                        Over(m => m.BerTarget)
                    );
                }),
        ];

    public static void SaveRows(IEnumerable<SweepRow> rows, string path) =>
        Csv.Save(
            path,
            rows.Select(row =>
                Csv.Fields(row.Setting)
                    .Append(("seed", row.Seed))
                    .Concat(Csv.Fields(row.Measures))
                    .Append(("format_version", row.FormatVersion))
            )
        );

    public static void Save(IEnumerable<SweepSummary> summaries, string path) =>
        Csv.Save(
            path,
            summaries.Select(summary =>
                Csv.Fields(summary)
                    .SelectMany(field =>
                        field switch
                        {
                            (_, Setting setting) => Csv.Fields(setting),
                            (_, int) => [field],
                            var (name, value) => [(name, (value as Estimate)?.Mean), ($"{name}_ci95", (value as Estimate)?.Ci95)],
                        }
                    )
                    .Append(("format_version", SweepRow.CurrentVersion))
            )
        );
}
