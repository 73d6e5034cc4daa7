using RobustNtc.Lab.Figures;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Writes a sweep's results as CSV. Scripts read these files, so columns keep their places and new ones go at the end.</summary>
internal static class SweepTables
{
    private const string MsSsim = "ms_ssim",
        PsnrP5 = "psnr_p5_db",
        LongestFreeze = "longest_freeze_frames";

    // The link's settings that come before code_version. The others end the line.
    private const int FirstLinkColumns = 16;

    /// <summary>A line for each trial.</summary>
    public static void SaveTrials(IReadOnlyList<SweepRow> rows, OutputPath path)
    {
        List<string> metrics = SweepRow.MetricsIn(rows);
        Csv.Save(
            path,
            rows.Select(row => Csv.WithScores(Trial(row), metrics.Select(name => (name, (object?)row.Measures.Metric(name)))))
        );
    }

    /// <summary>A line for each setting, with a mean and a confidence interval for each measure.</summary>
    public static void SaveSummary(IReadOnlyList<SweepSummary> summaries, OutputPath path)
    {
        List<string> metrics = [.. summaries.SelectMany(summary => summary.Metrics.Keys).Distinct()];
        Csv.Save(
            path,
            summaries.Select(summary =>
                Csv.WithScores(
                    Summary(summary),
                    metrics.SelectMany(name => Columns(name, summary.Metrics.GetValueOrDefault(name)))
                )
            )
        );
    }

    private static (string, object?)[] Trial(SweepRow row) =>
        [
            .. Line(
                row.Setting,
                [("seed", row.Seed), .. Csv.Fields(row.Measures).TakeWhile(field => field.Name != MsSsim)],
                row.CodeVersion
            ),
            (MsSsim, row.Measures.MsSsim),
            (PsnrP5, row.Measures.PsnrP5Db),
            (LongestFreeze, row.Measures.LongestFreezeFrames),
            .. LaterSettings(row.Setting),
            ("cbr", row.Measures.Cbr),
        ];

    private static (string, object?)[] Summary(SweepSummary summary) =>
        [
            .. Line(
                summary.Setting,
                [
                    ("seeds", summary.Seeds),
                    .. Columns("psnr_db", summary.PsnrDb),
                    .. Columns("ofdm_symbols", summary.OfdmSymbols),
                    .. Columns("air_time_ms", summary.AirTimeMs),
                    .. Columns("side_bits", summary.SideBits),
                    .. Columns("lost", summary.Lost),
                    .. Columns("ber", summary.Ber),
                    .. Columns("ber_target", summary.BerTarget),
                ],
                summary.CodeVersions
            ),
            .. Columns(MsSsim, summary.MsSsim),
            .. Columns(PsnrP5, summary.PsnrP5Db),
            .. Columns(LongestFreeze, summary.LongestFreezeFrames),
            .. LaterSettings(summary.Setting),
            .. Columns("cbr", summary.Cbr),
        ];

    private static IEnumerable<(string, object?)> LaterSettings(Setting setting) =>
        Csv.Fields(setting.Link with { CellSnrDb = setting.CellSnrDb }).Skip(FirstLinkColumns);

    private static (string, object?)[] Columns(string name, Estimate? estimate) =>
        [(name, estimate?.Mean), ($"{name}_ci95", estimate?.Ci95)];

    private static (string Name, object? Value)[] Line(Setting setting, (string, object?)[] results, string? codeVersion) =>
        [
            .. Csv.Fields(setting).Where(field => field.Value is not LinkSetting),
            .. results,
            ("format_version", SweepRow.CurrentVersion),
            .. Csv.Fields(setting.Link).Take(FirstLinkColumns),
            ("code_version", codeVersion),
        ];
}
