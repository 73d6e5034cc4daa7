using RobustNtc.Lab.Figures;
using static System.FormattableString;

namespace RobustNtc.Lab.Sweeps;

/// <summary>
/// A sweep's PSNR against its rate, in a panel for each channel; or, at one rate, against what varies of the channel.
/// </summary>
internal static class SweepPlot
{
    private const int MaxPanels = 12;

    private static readonly (string Label, Func<Setting, double> Of, Func<Setting, Setting> Without)[] Conditions =
    [
        ("True SNR less the planned SNR (dB)", s => s.SnrStepDb, s => s with { SnrStepDb = 0 }),
        ("Doppler (Hz)", s => s.DopplerHz, s => s with { DopplerHz = 0 }),
        ("SNR (dB)", s => s.SnrDb, s => s with { SnrDb = double.NaN }),
    ];

    public static Figure Of(IReadOnlyList<SweepSummary> all)
    {
        bool ratesVary = all.GroupBy(s => (Name(s.Setting, all), Place(s.Setting))).Any(curve => curve.Count() > 1);
        Panel[] byCondition =
        [
            .. from condition in Conditions
            from panel in all.GroupBy(s => Place(condition.Without(s.Setting)))
            where !ratesVary && panel.DistinctBy(s => condition.Of(s.Setting)).Count() > 1
            select Draw(panel, condition.Label, s => new Estimate(condition.Of(s.Setting), null)),
        ];
        IEnumerable<Panel> byRate = all.GroupBy(s => Place(s.Setting))
            .Select(panel =>
                panel.First().Setting.Grid == "paper"
                    ? Draw(panel, "OFDM symbols per picture", s => s.OfdmSymbols) with
                    {
                        X = Scale.Doubling,
                    }
                    : Draw(panel, "Air time per picture (ms)", s => s.AirTimeMs) with
                    {
                        X = Scale.Doubling,
                    }
            );
        return new Figure([.. (byCondition.Length > 0 ? byCondition : byRate).Take(MaxPanels)]);

        Panel Draw(IGrouping<string, SweepSummary> panel, string label, Func<SweepSummary, Estimate?> x) =>
            new(
                panel.Key,
                label,
                "PSNR (dB)",
                [
                    .. panel
                        .Where(s => x(s) is not null)
                        .GroupBy(s => Name(s.Setting, all))
                        .Select(curve => new Series(
                            curve.Key,
                            [.. curve.Select(s => new Point(x(s)!.Mean, s.PsnrDb.Mean, s.PsnrDb.Ci95)).OrderBy(point => point.X)]
                        )),
                ]
            );
    }

    /// <summary>With its model where one SNR has several, and on the paper's grid where it is not one of the paper's.</summary>
    private static string Name(Setting setting, IReadOnlyList<SweepSummary> all) =>
        all.Any(other =>
            other.Setting is var o && (o.Scheme, o.SnrDb) == (setting.Scheme, setting.SnrDb) && o.Model != setting.Model
        ) || setting is { Grid: "paper", Model: ShippedModels.RealTime }
            ? $"{setting.Scheme} ({setting.Model})"
            : setting.Scheme;

    private static string Place(Setting s) =>
        string.Join(
            ", ",
            (
                (string?[])
                    [
                        s.Data,
                        s.Channel,
                        double.IsNaN(s.SnrDb) ? null : Invariant($"{s.SnrDb} dB"),
                        s.SnrStepDb == 0 ? null : Invariant($"step {s.SnrStepDb} dB"),
                        s.DopplerHz == 0 ? null : Invariant($"{s.DopplerHz} Hz"),
                        s.DelaySpreadNs == 300 ? null : Invariant($"{s.DelaySpreadNs} ns"),
                        s.Grid == "paper" ? "channel known perfectly" : "channel estimated",
                    ]
            ).OfType<string>()
        );
}
