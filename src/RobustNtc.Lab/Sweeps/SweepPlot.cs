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
internal static class SweepPlot
{
    private const int MaxPanels = 12;

    private static readonly Condition Snr = new("SNR (dB)", s => s.SnrDb, s => s with { SnrDb = double.NaN });
    private static readonly Condition TrueSnr = Snr with { Label = "True SNR (dB)" };

    private static readonly Condition[] ChannelConditions =
    [
        new("True SNR less the planned SNR (dB)", s => s.SnrStepDb, s => s with { SnrStepDb = 0 }),
        new("Doppler (Hz)", s => s.DopplerHz, s => s with { DopplerHz = 0 }),
        Snr,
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

    public static Figure Of(IReadOnlyList<SweepSummary> all)
    {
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

    /// <summary>The same panels with MS-SSIM in the place of PSNR. Null if the pictures are too small to have one.</summary>
    public static Figure? OfMsSsim(IReadOnlyList<SweepSummary> all)
    {
        SweepSummary[] scored = [.. all.Where(s => s.MsSsim is not null).Select(s => s with { PsnrDb = s.MsSsim! })];
        return scored.Length == 0 ? null : new Figure([.. Of(scored).Panels.Select(panel => panel with { YLabel = "MS-SSIM" })]);
    }

    /// <summary>A panel for each channel in which the condition takes more than one value.</summary>
    private static IEnumerable<Panel> Against(Condition condition, IReadOnlyList<SweepSummary> all, bool nameRates)
    {
        string CurveName(Setting s) =>
            Join(SenderName(condition.Without(s) with { SnrDb = s.SnrDb }, all), nameRates ? RateName(s) : null);

        return all.Where(s => condition.Value(s.Setting) is not null)
            .GroupBy(s => ChannelName(condition.Without(s.Setting)))
            .Where(panel => panel.DistinctBy(s => condition.Value(s.Setting)).Count() > 1)
            .Select(panel => Draw(panel, condition.Label, s => condition.Value(s.Setting), CurveName));
    }

    private static IEnumerable<Panel> AgainstRate(IReadOnlyList<SweepSummary> all)
    {
        foreach (var channel in all.GroupBy(s => ChannelName(s.Setting)))
        {
            Panel panel =
                channel.First().Setting.Grid == "paper"
                    ? Draw(channel, "OFDM symbols per picture", s => s.OfdmSymbols?.Mean, s => SenderName(s, all))
                    : Draw(channel, "Air time per picture (ms)", s => s.AirTimeMs?.Mean, s => SenderName(s, all));
            yield return panel with
            {
                X = Scale.Doubling,
            };
        }
    }

    private static Panel Draw(
        IGrouping<string, SweepSummary> channel,
        string xLabel,
        Func<SweepSummary, double?> x,
        Func<Setting, string> curveName
    )
    {
        IEnumerable<Series> curves = channel
            .Where(s => x(s) is not null)
            .GroupBy(s => curveName(s.Setting), s => new Point(x(s)!.Value, s.PsnrDb.Mean, s.PsnrDb.Ci95))
            .Select(curve => new Series(curve.Key, [.. curve.OrderBy(point => point.X)]));
        return new Panel(channel.Key, xLabel, "PSNR (dB)", [.. curves]);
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
            double.IsNaN(s.SnrDb) || s.Link.SnrTrace is not null ? null : Invariant($"{s.SnrDb} dB"),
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
    private sealed record Condition(string Label, Func<Setting, double?> Value, Func<Setting, Setting> Without);
}
