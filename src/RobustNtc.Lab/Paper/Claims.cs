using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using static System.FormattableString;

namespace RobustNtc.Lab.Paper;

/// <summary>Reads the paper's claims off the sweeps. docs/paper.md gives the verdicts.</summary>
internal static class Claims
{
    public const string Ahead = "ahead of the baselines",
        HalfTheSymbols = "half the symbols";

    private const string Proposed = "robust-ntc",
        FixedQuant = "fixed-quant";

    private static readonly string[] OurSchemes = [Proposed, "coded", "hybrid"];

    /// <summary>Each model at the paper's quality.</summary>
    public static IEnumerable<Finding> OperatingPoints(List<SweepSummary> all)
    {
        foreach (SweepSummary ours in all.Where(s => s.Setting is { Scheme: Proposed, Quality: Reproduction.PaperQuality }))
        {
            Setting setting = ours.Setting;
            Finding Found(string claim, string measure, double? value) =>
                new(claim, setting.Data, setting.SnrDb, $"{setting.Model}: {measure}", value);
            yield return Found("steady PSNR", "PSNR (dB)", ours.PsnrDb.Mean);
            yield return Found("steady PSNR", "symbols", ours.OfdmSymbols?.Mean);
            yield return Found("BER targets", "median target", ours.BerTarget?.Mean);
            yield return Found("Table II", "side bits", ours.SideBits?.Mean);
            if (all.Find(s => s.Setting.Scheme == FixedQuant && s.Setting.SnrDb == setting.SnrDb) is { } rival)
            {
                yield return Found(
                    HalfTheSymbols,
                    "symbols over fixed-quant's",
                    ours.OfdmSymbols?.Mean / rival.OfdmSymbols?.Mean
                );
                yield return Found(HalfTheSymbols, "PSNR less fixed-quant's (dB)", ours.PsnrDb.Mean - rival.PsnrDb.Mean);
            }
        }
    }

    /// <summary>Compares some of our points, as one curve for each SNR, with every point of every baseline.</summary>
    /// <param name="prefix">Begins each measure's name.</param>
    public static IEnumerable<Finding> Leads(List<SweepSummary> all, Func<Setting, bool> ours, string prefix = "")
    {
        foreach (var channel in all.GroupBy(s => (s.Setting.Data, s.Setting.SnrDb)))
        {
            var curve = new RateCurve(channel.Where(s => OurSchemes.Contains(s.Setting.Scheme) && ours(s.Setting)));
            Finding Found(string claim, string measure, double? value) =>
                new(claim, channel.Key.Data, channel.Key.SnrDb, prefix + measure, value);
            double? Lead(SweepSummary point) => curve.PsnrDbAt(point.OfdmSymbols!.Mean) - point.PsnrDb.Mean;
            foreach (var baseline in channel.Where(s => !OurSchemes.Contains(s.Setting.Scheme)).GroupBy(s => s.Setting.Scheme))
            {
                yield return Found(Ahead, $"least lead over {baseline.Key} at equal symbols (dB)", baseline.Min(Lead));
                foreach (SweepSummary point in baseline.Where(_ => baseline.Count() > 1))
                {
                    string rate = point.Setting.Qam is { } qam ? $"{qam}-QAM" : Invariant($"quality {point.Setting.Quality}");
                    yield return Found(Ahead, $"lead over {baseline.Key} with {rate} (dB)", Lead(point));
                }

                if (baseline.Key == FixedQuant)
                {
                    SweepSummary rival = baseline.Single();
                    double? ratio = curve.SymbolsAt(rival.PsnrDb.Mean) / rival.OfdmSymbols!.Mean;
                    yield return Found(HalfTheSymbols, "symbols over fixed-quant's at equal PSNR", ratio);
                }
            }
        }
    }

    /// <summary>What later models gain over an earlier one at the paper's quality, in as many symbols.</summary>
    public static IEnumerable<Finding> Gains(List<SweepSummary> all, string earlier, params string[] later) =>
        from before in all
        where before.Setting.Model == earlier && before.Setting.Quality == Reproduction.PaperQuality
        from model in later
        let curve = new RateCurve(
            all.Where(s => (s.Setting.Scheme, s.Setting.Model, s.Setting.SnrDb) == (Proposed, model, before.Setting.SnrDb))
        )
        select new Finding(
            "training",
            before.Setting.Data,
            before.Setting.SnrDb,
            $"{model}: gain over {earlier} at equal symbols (dB)",
            curve.PsnrDbAt(before.OfdmSymbols!.Mean) - before.PsnrDb.Mean
        );

    /// <summary>
    /// The side information per picture, beside the numbers of the paper's Table II. Its Kodak network is not trained here, so
    /// the real-time model stands beside those rows.
    /// </summary>
    public static Figure SideBits(List<SweepSummary> cifar, List<SweepSummary> stl, List<SweepSummary> kodak)
    {
        double? Bits(IEnumerable<SweepSummary> rows, string scheme) => rows.First(s => s.Setting.Scheme == scheme).SideBits?.Mean;
        Panel Draw(string data, params (string Name, double? Paper, double? Ours)[] rows) =>
            new(
                $"Table II: {data}",
                "",
                "Side information (bits per picture)",
                [Bars("The paper", rows.Select(row => row.Paper)), Bars("Here", rows.Select(row => row.Ours))]
            )
            {
                Categories = [.. rows.Select(row => row.Name)],
            };

        return new Figure([
            Draw(
                "CIFAR-10",
                ("Robust-NTC: λ = 192", 46.34, AsInPaper(cifar, PaperModels.Final.Coarse, 10).SideBits?.Mean),
                ("Robust-NTC: λ = 128", 78.01, AsInPaper(cifar, PaperModels.Final.Fine, 10).SideBits?.Mean),
                ("MDJCM", 256, Bits(cifar, "mdjcm-opt"))
            ),
            Draw(
                "STL-10",
                ("Robust-NTC: λ = 192", 401.14, null),
                ("Robust-NTC: λ = 128", 462.97, Bits(stl, Proposed)),
                ("MDJCM", 556, null)
            ),
            Draw(
                "Kodak",
                ("Robust-NTC: λ = 768", 3652.01, null),
                ("Robust-NTC: λ = 512", 6150.73, null),
                ("MDJCM", 6144, null),
                ("Real-time: model", null, Bits(kodak, Proposed))
            ),
        ]);

        static Series Bars(string name, IEnumerable<double?> values) =>
            new(
                name,
                [.. values.Index().Where(bar => bar.Item is not null).Select(bar => new Point(bar.Index, bar.Item!.Value))],
                Stroke.Bars
            );
    }

    /// <summary>A model's result at the quality that the paper runs it at.</summary>
    private static SweepSummary AsInPaper(List<SweepSummary> all, string model, double snrDb) =>
        all.Single(s =>
            (s.Setting.Scheme, s.Setting.Model, s.Setting.Quality, s.Setting.SnrDb)
            == (Proposed, model, Reproduction.PaperQuality, snrDb)
        );
}
