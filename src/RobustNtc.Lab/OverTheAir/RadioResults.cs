using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;
using static System.FormattableString;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>The tables and plots of a sweep on radios.</summary>
/// <remarks>A point is one sender at one gain. Its interval is over the rounds' means, as the pictures differ among themselves.</remarks>
internal static class RadioResults
{
    /// <param name="extension">Of the plots.</param>
    /// <exception cref="IOException">A file cannot be written.</exception>
    public static void Save(RadioPlan plan, List<(Turn Turn, TurnRow Row)> rows, OutputPath folder, string extension)
    {
        string[] metrics = [.. rows.SelectMany(done => done.Row.Result.Metrics?.Keys ?? []).Distinct()];
        Csv.Save(
            folder.Combine("trials.csv"),
            rows.Select(done =>
                Csv.WithScores(
                    Line(plan, done.Turn, done.Row),
                    metrics.Select(name => (name, (object?)Score(name)(done.Row.Result)))
                )
            )
        );
        GainPoint[] points =
        [
            .. from sender in plan.Senders
            from done in rows
            where ReferenceEquals(done.Turn.Sender, sender)
            group done by (sender, done.Turn.GainDb) into point
            select new GainPoint(point.Key.sender, point.Key.GainDb, [.. point]),
        ];
        Csv.Save(
            folder.Combine("summary.csv"),
            points.Select(point =>
                Csv.WithScores(Line(plan, point), metrics.SelectMany(name => point.Columns(name, Score(name))))
            )
        );
        Plot(plan, points, "PSNR (dB)", result => result.PsnrDb)?.Save(folder.Combine($"psnr.{extension}"));
        Plot(plan, points, "MS-SSIM", result => result.MsSsim)?.Save(folder.Combine($"ms_ssim.{extension}"));
        Array.ForEach(metrics, name =>
            Plot(plan, points, name, Score(name))?.Save(folder.Combine($"{SweepPlan.PlotName(name)}.{extension}"))
        );
    }

    private static Func<PictureResult, double?> Score(string metric) =>
        result => result.Metrics?.TryGetValue(metric, out double score) == true ? score : null;

    private static (string, object?)[] SenderColumns(Trial sender, double gainDb)
    {
        var setting = Setting.Of(sender);
        return
        [
            ("scheme", setting.Scheme),
            ("model", setting.Model),
            ("quality", setting.Quality),
            ("air_time_budget_ms", setting.AirTimeBudgetMs),
            ("qam", setting.Qam),
            ("open_loop", setting.Link.OpenLoop),
            ("plan_snr_db", setting.Link.PlanSnrDb),
            ("tx_gain_db", gainDb),
        ];
    }

    private static (string, object?)[] RunColumns(RadioPlan plan, TurnRow row) =>
        [
            ("tx_gain_read_back_db", row.Sender.GainDb),
            ("data", Setting.Of(plan.Senders[0]).Data),
            ("data_digest", plan.Senders[0].Data.Digest),
            ("radio", plan.Radios.Sender.Name),
            ("serial", row.Sender.Serial),
            ("rx_radio", (plan.Radios.Receiver ?? plan.Radios.Sender).Name),
            ("rx_serial", row.RxSerial),
            ("frequency_hz", (decimal)plan.Radios.FrequencyHz),
            ("code_version", CodeVersion.Current),
        ];

    private static (string Name, object? Value)[] Line(RadioPlan plan, Turn turn, TurnRow row)
    {
        PictureResult result = row.Result;
        return
        [
            .. SenderColumns(turn.Sender, turn.GainDb),
            ("round", turn.Round),
            ("picture", turn.Picture),
            ("status", result.Status),
            ("snr_db", result.SnrDb ?? row.SoundingSnrDb),
            ("psnr_db", result.PsnrDb),
            ("ms_ssim", result.MsSsim),
            ("evm_db", result.EvmDb),
            ("ber", result.Ber),
            ("air_time_ms", result.AirTimeMs),
            ("plan_ms", row.PlanMs),
            ("attempts", row.Attempts),
            ("time_utc", result.TimeUtc),
            ("reason", result.Reason),
            ("warning", result.Warning),
            .. RunColumns(plan, row),
            ("backoff_db", turn.Sender.Sending.BackoffName),
            ("clipped", row.Clipped),
            ("cbr_budget", turn.Sender.Sending.Cbr),
            ("cbr", result.Cbr),
            ("cell_snr_db", result.CellSnrDb),
        ];
    }

    private static (string Name, object? Value)[] Line(RadioPlan plan, GainPoint point) =>
        [
            .. SenderColumns(point.Sender, point.GainDb),
            ("rounds", point.Turns.DistinctBy(done => done.Turn.Round).Count()),
            ("pictures", point.Turns.Length),
            ("snr_db", point.SnrDb),
            .. point.Columns("psnr_db", result => result.PsnrDb),
            .. point.Columns("ms_ssim", result => result.MsSsim),
            .. point.Columns("air_time_ms", result => result.AirTimeMs),
            .. point.Columns("lost", result => result.Reason is null ? 0 : 1),
            .. point.Columns("ber", result => result.Ber),
            .. RunColumns(plan, point.Turns[0].Row),
            ("backoff_db", point.Sender.Sending.BackoffName),
            ("clipped", point.HasClipped),
            ("cbr_budget", point.Sender.Sending.Cbr),
            .. point.Columns("cbr", result => result.Cbr),
            ("model_identity", Setting.Of(point.Sender).ModelIdentity),
        ];

    /// <summary>Against the measured SNR and against the gain. Null if no point has this measure.</summary>
    private static Figure? Plot(RadioPlan plan, GainPoint[] points, string label, Func<PictureResult, double?> measure)
    {
        string title = Invariant(
            $"{Setting.Of(plan.Senders[0]).Data}, {plan.Radios.Sender.Driver} at {plan.Radios.FrequencyHz / 1e6} MHz"
        );
        Panel Against(string xLabel, Func<GainPoint, double?> x)
        {
            var drawn = (
                from point in points
                let estimate = point.Over(measure)
                where estimate is not null && x(point) is not null
                select (Of: point, At: new Point(x(point)!.Value, estimate.Mean, estimate.Ci95))
            ).ToList();
            Series[] series =
            [
                .. drawn
                    .GroupBy(each => NameOf(each.Of.Sender, plan), each => each.At)
                    .Select(curve => new Series(curve.Key, [.. curve])),
                new("the receiver clipped", [.. drawn.Where(each => each.Of.HasClipped).Select(each => each.At)], Stroke.Ringed),
            ];
            return new Panel(title, xLabel, label, Array.FindAll(series, each => each.Points.Count > 0));
        }

        Panel[] panels = [Against("Measured SNR (dB)", point => point.SnrDb), Against("TX gain (dB)", point => point.GainDb)];
        return panels[^1].Series.Count == 0 ? null : new Figure(panels);
    }

    private static string NameOf(Trial sender, RadioPlan plan)
    {
        bool severalModels = plan.Senders.Any(other => other.Scheme == sender.Scheme && other.Model.Name != sender.Model.Name);
        string?[] parts =
        [
            severalModels ? $"{sender.Scheme} ({Setting.Of(sender).Model})" : sender.Scheme,
            sender.Sending.AirTimeMs is { } ms ? Invariant($"{ms} ms") : null,
            sender.Sending.Cbr is { } ratio ? Invariant($"ratio {ratio:G3}") : null,
            sender.Sending.Quality is { } quality ? Invariant($"quality {quality}") : null,
            sender.Sending.Qam is { } qam ? Invariant($"{qam}-QAM") : null,
            sender.Sending.Backoff is { } backoff ? $"back-off {backoff}" : null,
            sender.Channel.OpenLoop ? "no reports" : null,
            sender.Channel.PlanSnrDb is { } planDb ? Invariant($"planned for {planDb} dB") : null,
        ];
        return string.Join(", ", parts.OfType<string>());
    }

    private sealed record GainPoint(Trial Sender, double GainDb, (Turn Turn, TurnRow Row)[] Turns)
    {
        /// <summary>The mean of the linear SNRs, as the emulator's is over fading. A lost picture has its sounding's. Null if none has one.</summary>
        public double? SnrDb =>
            Turns.Select(done => done.Row.Result.SnrDb ?? done.Row.SoundingSnrDb).OfType<double>().ToArray() is [_, ..] known
                ? 10 * Math.Log10(known.Average(decibels => Math.Pow(10, decibels / 10)))
                : null;

        public bool HasClipped => Array.Exists(Turns, done => done.Row.Clipped == true);

        public (string, object?)[] Columns(string name, Func<PictureResult, double?> measure) =>
            Over(measure) is var estimate ? [(name, estimate?.Mean), ($"{name}_ci95", estimate?.Ci95)] : [];

        public Estimate? Over(Func<PictureResult, double?> measure) =>
            Estimate.Of(Turns.GroupBy(done => done.Turn.Round).Select(round => round.Average(done => measure(done.Row.Result))));
    }
}
