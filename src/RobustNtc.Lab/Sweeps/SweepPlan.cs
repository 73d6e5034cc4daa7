using RobustNtc.Lab.Figures;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Python;

namespace RobustNtc.Lab.Sweeps;

/// <summary>What a sweep's file asks for. Disposing of it ends the processes of its Python files.</summary>
/// <param name="Trials">With radios, each is one sender, and its channel says only what that sender knows.</param>
internal sealed record SweepPlan(List<Trial> Trials, SweepRadios? Radios) : IDisposable
{
    public PublishedPoints Published { get; init; } = new();

    /// <summary>The curve that the others' rates are compared with. Null compares none.</summary>
    public string? BdReference { get; init; }

    public IEnumerable<PythonFile> PythonFiles =>
        Trials.SelectMany(trial => (PythonFile?[])[trial.Python, trial.Metric]).OfType<PythonFile>().Distinct();

    /// <summary>Writes the tables and the plots of an emulated sweep.</summary>
    /// <param name="extension">Of the plots.</param>
    /// <returns>The Bjøntegaard rate differences, for the user.</returns>
    /// <exception cref="IOException">A file cannot be written.</exception>
    public List<string> SaveResults(List<SweepRow> rows, OutputPath folder, string extension)
    {
        List<SweepSummary> summaries = SweepSummary.Of(rows);
        SweepTables.SaveTrials(rows, folder.Combine("trials.csv"));
        SweepTables.SaveSummary(summaries, folder.Combine("summary.csv"));
        Figure psnr = SweepPlot.Of(summaries, Published);
        psnr.Save(folder.Combine($"psnr.{extension}"));
        SweepPlot
            .Of(summaries, "ms_ssim", "MS-SSIM", summary => summary.MsSsim, Published)
            ?.Save(folder.Combine($"ms_ssim.{extension}"));
        foreach (string name in SweepRow.MetricsIn(rows))
        {
            SweepPlot
                .Of(summaries, name, name, summary => summary.Metrics.GetValueOrDefault(name), Published)
                ?.Save(folder.Combine($"{PlotName(name)}.{extension}"));
        }

        return BdReference is null ? [] : SaveRateDifferences(psnr, folder.Combine("bd_rate.csv"));
    }

    /// <summary>For a score of the user's. It stays in its folder, and takes no other plot's name.</summary>
    public static string PlotName(string metric) =>
        (metric.ToLowerInvariant() is "psnr" or "ms_ssim" ? "metric_" : "")
        + string.Concat(metric.Select(c => char.IsLetterOrDigit(c) ? c : '_'));

    public void Dispose() => PythonFiles.ToList().ForEach(file => file.Dispose());

    private List<string> SaveRateDifferences(Figure psnr, OutputPath path)
    {
        var found = (
            from panel in psnr.Panels
            where panel.X == Scale.Doubling
            let reference = panel.Series.FirstOrDefault(series => IsReference(series.Name))
            from series in panel.Series
            where reference is not null && !ReferenceEquals(series, reference)
            select (
                Panel: panel.Title,
                series.Name,
                Reference: reference.Name,
                Percent: Bjontegaard.RatePercent(series.Points, reference.Points)
            )
        ).ToList();
        Csv.Save(
            path,
            ["panel", "series", "reference", "bd_rate_percent"],
            found.Select(each =>
                new (string, object?)[]
                {
                    ("panel", each.Panel),
                    ("series", each.Name),
                    ("reference", each.Reference),
                    ("bd_rate_percent", each.Percent),
                }
            )
        );
        return found.Count == 0
            ? [$"no plot against the rate has {BdReference} and another curve, so {path} is empty"]
            : found.ConvertAll(each =>
                each.Percent is { } percent
                    ? FormattableString.Invariant(
                        $"{each.Name}: {percent:+0.0;-0.0}% of the rate of {each.Reference} ({each.Panel})"
                    )
                    : $"{each.Name}: no PSNR in common with {each.Reference} ({each.Panel})"
            );
    }

    /// <summary>A curve's name may go on after its scheme.</summary>
    private bool IsReference(string name) =>
        ((string[])[name, name.Split(',')[0], name.Split(" (")[0]]).Contains(BdReference, StringComparer.OrdinalIgnoreCase);
}
