using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace RobustNtc.Lab.Sweeps;

/// <summary>A mean over seeds.</summary>
/// <param name="Ci95">Half the width of its 95% confidence interval, t·s/√n by Student's t. One seed gives none.</param>
internal sealed record Estimate(double Mean, double? Ci95)
{
    /// <summary>Of the values that are not null; null if all are.</summary>
    public static Estimate? Of(IEnumerable<double?> values)
    {
        double[] known = [.. values.OfType<double>()];
        if (known.Length < 2)
        {
            return known.Length == 0 ? null : new Estimate(known[0], null);
        }

        double t = StudentT.InvCDF(location: 0, scale: 1, freedom: known.Length - 1, p: 0.975);
        return new Estimate(known.Mean(), t * known.StandardDeviation() / Math.Sqrt(known.Length));
    }
}

/// <summary>One setting's measures over all its seeds. Pictures that share a fade are not independent, and seeds are.</summary>
/// <param name="Lost">The share of the pictures.</param>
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
    public Estimate? MsSsim { get; init; }

    public Estimate? PsnrP5Db { get; init; }

    public Estimate? LongestFreezeFrames { get; init; }

    public Estimate? Cbr { get; init; }

    public Dictionary<string, Estimate?> Metrics { get; init; } = [];

    /// <summary>The builds that ran the seeds, with spaces between.</summary>
    public string CodeVersions { get; init; } = "";

    public static List<SweepSummary> Of(IEnumerable<SweepRow> rows) =>
        [
            .. rows.GroupBy(row => row.Setting)
                .Select(seeds =>
                {
                    Estimate? Over(Func<Measures, double?> measure) => Estimate.Of(seeds.Select(row => measure(row.Measures)));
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
                    )
                    {
                        MsSsim = Over(m => m.MsSsim),
                        Cbr = Over(m => m.Cbr),
                        Metrics = SweepRow.MetricsIn(seeds).ToDictionary(name => name, name => Over(m => m.Metric(name))),
                        PsnrP5Db = Over(m => m.PsnrP5Db),
                        LongestFreezeFrames = Over(m => m.LongestFreezeFrames),
                        CodeVersions = string.Join(' ', seeds.Select(row => row.CodeVersion).OfType<string>().Distinct()),
                    };
                }),
        ];
}
