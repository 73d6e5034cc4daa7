using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>A finished trial, as it is stored.</summary>
internal sealed record SweepRow(Setting Setting, int Seed, Measures Measures, int FormatVersion = SweepRow.CurrentVersion)
{
    public const int CurrentVersion = 1;

    /// <summary>The build that ran the trial. Rows of release 0.1 do not say.</summary>
    public string? CodeVersion { get; init; }

    public static List<string> MetricsIn(IEnumerable<SweepRow> rows) =>
        [.. rows.SelectMany(row => row.Measures.Metrics?.Keys.ToArray() ?? []).Distinct()];
}

/// <summary>A trial's means per picture. A lost picture counts in the PSNR, and in the rest if it was sent.</summary>
/// <param name="Lost">The share of the pictures.</param>
/// <param name="Ber">The bit error rate, over all the payload bits on which it was counted.</param>
/// <param name="BerTarget">The median over the bursts.</param>
internal sealed record Measures(
    double PsnrDb,
    double? OfdmSymbols,
    double? AirTimeMs,
    double? SideBits,
    double Lost,
    double? Ber,
    double? BerTarget
)
{
    /// <summary>Over the pictures that are large enough to have one. Rows of release 0.1 lack it.</summary>
    public double? MsSsim { get; init; }

    /// <summary>These two are as in a report. Rows of release 0.1 lack them too.</summary>
    public double? PsnrP5Db { get; init; }

    public double? LongestFreezeFrames { get; init; }

    /// <summary>The bandwidth ratio that the bursts came to. Earlier releases' rows lack it.</summary>
    public double? Cbr { get; init; }

    /// <summary>The scores of the user's metric.</summary>
    public Dictionary<string, double>? Metrics { get; init; }

    public double? Metric(string name) => Metrics?.TryGetValue(name, out double score) == true ? score : null;

    /// <param name="results">One for each of the trial's bursts. A burst may carry a stack of pictures.</param>
    public static Measures Of(Trial trial, List<PictureResult> results)
    {
        (PictureResult Result, int Pictures)[] bursts =
        [
            .. results.Zip(trial.Data.Bursts, (result, frame) => (result, frame.Picture.Stacked)),
        ];

        // The sum of a figure over the bursts that have it, over the pictures in those bursts.
        double? PerPicture(Func<PictureResult, double?> figure)
        {
            int pictures = bursts.Where(burst => figure(burst.Result) is not null).Sum(burst => burst.Pictures);
            return pictures > 0 ? results.Sum(figure) / pictures : null;
        }

        double? bitErrors = PerPicture(result => result.Ber * result.PayloadBits);
        double? countedBits = PerPicture(result => result.Ber is null ? null : result.PayloadBits);
        var steadiness = new Steadiness();
        results.ForEach(steadiness.Add);
        return new Measures(
            PsnrDb: bursts.Sum(burst => burst.Result.PsnrDb * burst.Pictures ?? 0) / trial.Data.Pictures,
            OfdmSymbols: PerPicture(result => result.ChargedSymbols ?? result.OfdmSymbols),
            AirTimeMs: PerPicture(result => result.AirTimeMs),
            SideBits: PerPicture(result => result.SideBits),
            Lost: bursts.Sum(burst => burst.Result.Reason is null ? 0.0 : burst.Pictures) / trial.Data.Pictures,
            Ber: bitErrors / countedBits,
            BerTarget: Percentiles.Of(results.Select(result => result.BerTarget))?.P50
        )
        {
            MsSsim = results.Average(result => result.MsSsim),
            Cbr = results.Average(result => result.Cbr),
            Metrics = results.Exists(result => result.Metrics is not null)
                ? results
                    .SelectMany(result => result.Metrics?.ToArray() ?? [])
                    .GroupBy(score => score.Key, score => score.Value)
                    .ToDictionary(scores => scores.Key, scores => scores.Average())
                : null,
            PsnrP5Db = steadiness.FifthPercentileDb,
            LongestFreezeFrames = steadiness.LongestFreeze,
        };
    }
}
