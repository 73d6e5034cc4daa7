using System.Globalization;
using RobustNtc.Lab.Figures;
using RobustNtc.Loopback;
using static System.FormattableString;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Chooses how to plot a sweep's PSNR from what its settings vary.</summary>
/// <remarks>
/// A curve is one sender: a scheme, and what it knows of the channel. A panel is one channel. The x axis is the rate (air time or
/// symbols) if a sender has several. Otherwise it is a condition of the channel that varies, with panels for each such condition.
/// </remarks>
internal sealed class SweepPlot
{
    private const int MaxPanels = 12;

    private static readonly Condition Snr = new(
        "SNR (dB)",
        s => s.Link.CellSnrDb is null ? s.SnrDb : null,
        s => s with { SnrDb = double.NaN }
    )
    {
        Column = "snr_db",
    };
    private static readonly Condition CellSnr = Snr with
    {
        Label = "Cell SNR (dB)",
        Value = s => s.Link.CellSnrDb,
        Column = "cell_snr_db",
    };
    private static readonly Condition TrueSnr = Snr with { Label = "True SNR (dB)" };

    private static readonly Condition[] ChannelConditions =
    [
        new("True SNR less the planned SNR (dB)", s => s.SnrStepDb, s => s with { SnrStepDb = 0 }),
        new("Doppler (Hz)", s => s.DopplerHz, s => s with { DopplerHz = 0 }),
        Snr,
        CellSnr,
        new(
            "Interferer over signal (dB)",
            s => s.Link.InterferenceDb,
            s => s with { Link = s.Link with { InterferenceDb = null } }
        ),
        new("Echo delay (µs)", s => s.Link.EchoDelayUs, s => s with { Link = s.Link with { EchoDelayUs = null } }),
        new("Delay spread (ns)", s => s.DelaySpreadNs, s => s with { DelaySpreadNs = new ChannelSettings().DelaySpreadNs }),
    ];

    // These name curves, unless nothing else varies.
    private static readonly Condition[] SenderConditions =
    [
        new(
            "Feedback delay (ms)",
            s => s.Link.OpenLoop || s.Link.Feedback is not null ? null : s.Link.FeedbackDelayMs,
            s => s with { Link = s.Link with { FeedbackDelayMs = 0 } }
        ),
        new(
            "Back-off (dB)",
            s => double.TryParse(s.Link.BackoffDb, CultureInfo.InvariantCulture, out double decibels) ? decibels : null,
            s => s with { Link = s.Link with { BackoffDb = null } }
        ),
        new("Planned SNR (dB)", s => s.Link.PlanSnrDb, s => s with { Link = s.Link with { PlanSnrDb = null } }),
    ];

    private readonly IReadOnlyList<SweepSummary> _all;
    private readonly (string Column, string Label, Func<SweepSummary, Estimate?> Of) _measure;
    private readonly PublishedPoints _published;

    private SweepPlot(
        IReadOnlyList<SweepSummary> all,
        (string, string, Func<SweepSummary, Estimate?>) measure,
        PublishedPoints? published
    ) => (_all, _measure, _published) = (all, measure, published ?? new());

    /// <summary>Of the PSNR.</summary>
    public static Figure Of(IReadOnlyList<SweepSummary> all, PublishedPoints? published = null) =>
        new SweepPlot(all, ("psnr_db", "PSNR (dB)", s => s.PsnrDb), published).Draw();

    /// <summary>The same panels for another measure. Null if no setting has it.</summary>
    /// <param name="column">Its name in a file of published points.</param>
    public static Figure? Of(
        IReadOnlyList<SweepSummary> all,
        string column,
        string label,
        Func<SweepSummary, Estimate?> measure,
        PublishedPoints published
    ) =>
        all.Where(s => measure(s) is not null).ToList() is [_, ..] scored
            ? new SweepPlot(scored, (column, label, measure), published).Draw()
            : null;

    private Figure Draw()
    {
        IReadOnlyList<SweepSummary> all = _all;
        bool ratesVary = all.GroupBy(s => (SenderName(s.Setting, all), ChannelName(s.Setting)))
            .Any(curve => curve.DistinctBy(s => RateName(s.Setting)).Count() > 1);

        // A plan for one SNR is there to be tried against the others, so that comes first even if the rates vary.
        bool fixedPlan = all.Any(s => s.Setting.Link.PlanSnrDb is not null);
        Condition[] conditions = ratesVary ? [] : ChannelConditions;
        if (fixedPlan)
        {
            conditions = [TrueSnr, .. conditions.Except([Snr])];
        }

        List<Panel> panels = [.. conditions.SelectMany(condition => Against(condition, all, nameRates: ratesVary))];
        if (panels.Count == 0 && !ratesVary)
        {
            panels = [.. SenderConditions.SelectMany(condition => Against(condition, all, nameRates: false))];
        }

        return new Figure([.. (panels.Count > 0 ? panels : AgainstRate(all)).Take(MaxPanels)]);
    }

    /// <summary>A panel for each channel in which the condition takes more than one value.</summary>
    private IEnumerable<Panel> Against(Condition condition, IReadOnlyList<SweepSummary> all, bool nameRates)
    {
        string CurveName(Setting s) =>
            Join(SenderName(condition.Without(s) with { SnrDb = s.SnrDb }, all), nameRates ? RateName(s) : null);

        return all.Where(s => condition.Value(s.Setting) is not null)
            .GroupBy(s => ChannelName(condition.Without(s.Setting)))
            .Where(panel => panel.DistinctBy(s => condition.Value(s.Setting)).Count() > 1)
            .Select(panel => Draw(panel, condition.Column, condition.Label, s => condition.Value(s.Setting), CurveName));
    }

    private IEnumerable<Panel> AgainstRate(IReadOnlyList<SweepSummary> all)
    {
        foreach (var channel in all.GroupBy(s => ChannelName(s.Setting)))
        {
            (string Column, string Label, Func<SweepSummary, Estimate?> Of) rate =
                channel.Any(s => s.Setting.Link.CbrBudget is not null) ? ("cbr", "Bandwidth ratio", s => s.Cbr)
                : channel.First().Setting.Grid == "paper" ? ("ofdm_symbols", "OFDM symbols per picture", s => s.OfdmSymbols)
                : ("air_time_ms", "Air time per picture (ms)", s => s.AirTimeMs);
            yield return Draw(channel, rate.Column, rate.Label, s => rate.Of(s)?.Mean, s => SenderName(s, all)) with
            {
                X = Scale.Doubling,
            };
        }
    }

    private Panel Draw(
        IGrouping<string, SweepSummary> channel,
        string xColumn,
        string xLabel,
        Func<SweepSummary, double?> x,
        Func<Setting, string> curveName
    )
    {
        IEnumerable<Series> curves = channel
            .Where(s => x(s) is not null)
            .GroupBy(s => curveName(s.Setting), s => new Point(x(s)!.Value, _measure.Of(s)!.Mean, _measure.Of(s)!.Ci95))
            .Select(curve => new Series(curve.Key, [.. curve.OrderBy(point => point.X)]));
        Setting held = channel.First().Setting;
        (string, double)[] constants = xColumn.EndsWith("snr_db", StringComparison.Ordinal)
            ? [("cbr", held.Link.CbrBudget ?? double.NaN), ("air_time_ms", held.AirTimeBudgetMs ?? double.NaN)]
            : [("snr_db", held.SnrDb), ("cell_snr_db", held.CellSnrDb)];
        return new Panel(
            channel.Key,
            xLabel,
            _measure.Label,
            [.. curves, .. _published.Curves(xColumn, _measure.Column, constants)]
        );
    }

    private static string SenderName(Setting s, IReadOnlyList<SweepSummary> all)
    {
        // Some schemes have a model for each SNR, which is still one curve. On the paper's grid, its own models go unnamed.
        bool severalModels = all.Any(other =>
            other.Setting.Scheme == s.Scheme && other.Setting.SnrDb == s.SnrDb && other.Setting.Model != s.Model
        );
        bool nameModel = severalModels || s is { Grid: "paper", Model: ShippedModels.RealTime };
        return Join(
            nameModel ? $"{s.Scheme} ({s.Model})" : s.Scheme,
            s.Link.InterFrame ? "inter-frame" : null,
            s.Link.Fps is { } fps && all.Any(other => other.Setting.Link.Fps != fps) ? Invariant($"{fps} a second") : null,
            s.Link.TxAntennas * s.Link.RxAntennas > 1 ? Invariant($"{s.Link.TxAntennas}×{s.Link.RxAntennas}") : null,
            s.Link.AntennaMode,
            s.Link.AntennaCorrelation is null or "low" ? null : $"{s.Link.AntennaCorrelation} correlation",
            s.Link.BackoffDb is { } backoff ? $"back-off {backoff}" : null,
            s.Link.OpenLoop ? "no reports" : null,
            s.Link.FeedbackDelayMs > 0 ? Invariant($"reports {s.Link.FeedbackDelayMs} ms late") : null,
            s.Link.Feedback is null ? null : "reports by air",
            s.Link.PlanSnrDb is { } planDb ? Invariant($"planned for {planDb} dB") : null
        );
    }

    private static string RateName(Setting s) =>
        Join(
            s.AirTimeBudgetMs is { } ms ? Invariant($"{ms} ms") : null,
            s.Link.CbrBudget is { } ratio ? Invariant($"ratio {ratio:G3}") : null,
            s.Quality is { } quality ? Invariant($"quality {quality}") : null,
            s.Qam is { } points ? Invariant($"{points}-QAM") : null
        );

    /// <summary>Leaves out what is at its default, and an SNR of NaN.</summary>
    private static string ChannelName(Setting s) =>
        Join(
            s.Data,
            s.Channel,
            s.Link.RateHz == new LinkSetting().RateHz ? null : Invariant($"{s.Link.RateHz / 1e6} MS/s"),
            s.Link.SnrTrace,
            double.IsNaN(s.SnrDb) || s.Link.SnrTrace is not null ? null
                : s.Link.CellSnrDb is { } cellDb ? Invariant($"{cellDb} dB a cell")
                : Invariant($"{s.SnrDb} dB"),
            s.SnrStepDb == 0 ? null : Invariant($"step {s.SnrStepDb} dB"),
            s.DopplerHz == 0 ? null : Invariant($"{s.DopplerHz} Hz"),
            s.DelaySpreadNs == new ChannelSettings().DelaySpreadNs ? null : Invariant($"{s.DelaySpreadNs} ns"),
            s.Link.Amplifier is { } smoothness ? Invariant($"amplifier {smoothness}") : null,
            s.Link.InterferenceDb is { } interferenceDb ? Invariant($"interferer at {interferenceDb} dB") : null,
            s.Link.EchoLevelDb is { } echoDb ? Invariant($"echo of {echoDb} dB") : null,
            s.Link.EchoDelayUs is { } echoUs ? Invariant($"{echoUs} µs late") : null,
            s.Grid == "air" && s.FadeEvery > 1 ? Invariant($"{s.FadeEvery} pictures a fade") : null,
            s.Grid == "paper" ? "channel known perfectly" : "channel estimated"
        );

    private static string Join(params string?[] parts) => string.Join(", ", parts.Where(part => !string.IsNullOrEmpty(part)));

    /// <summary>Something that can be the x axis.</summary>
    /// <param name="Value">Null for a setting that has no place on this axis.</param>
    /// <param name="Without">The setting with this condition made the same for all, and left out of names.</param>
    private sealed record Condition(string Label, Func<Setting, double?> Value, Func<Setting, Setting> Without)
    {
        /// <summary>Its name in a file of published points.</summary>
        public string Column { get; init; } = "";
    }
}
