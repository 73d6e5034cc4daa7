using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Lab.Paper;

/// <summary>A figure of ours that bears on one of the paper's claims.</summary>
internal sealed record Finding(string Claim, string Data, double? SnrDb, string Measure, double? Value);

/// <summary>Reads the paper's claims off the sweeps. docs/paper.md gives the verdicts.</summary>
internal static class Claims
{
    private const string Proposed = "robust-ntc";

    public static IEnumerable<Finding> Of(List<SweepSummary> cifar, List<SweepSummary> stl, List<SweepSummary> kodak)
    {
        foreach (
            var (model, snrDb) in ((string[])[ShippedModels.Fine, ShippedModels.Coarse]).SelectMany(model =>
                Reproduction.SnrsDb.Select(snr => (model, snr))
            )
        )
        {
            SweepSummary ours = AsInPaper(cifar, model, snrDb),
                fixedQuant = cifar.Single(s => s.Setting.Scheme == "fixed-quant" && s.Setting.SnrDb == snrDb);
            Finding Found(string claim, string measure, double? value) =>
                new(claim, ours.Setting.Data, snrDb, $"{model}: {measure}", value);
            yield return Found("steady PSNR", "PSNR (dB)", ours.PsnrDb.Mean);
            yield return Found("steady PSNR", "symbols", ours.OfdmSymbols?.Mean);
            yield return Found("BER targets", "median target", ours.BerTarget?.Mean);
            yield return Found(
                "half the symbols",
                "symbols over fixed-quant's",
                ours.OfdmSymbols?.Mean / fixedQuant.OfdmSymbols?.Mean
            );
            yield return Found("half the symbols", "PSNR less fixed-quant's (dB)", ours.PsnrDb.Mean - fixedQuant.PsnrDb.Mean);
        }

        foreach (var all in (List<SweepSummary>[])[cifar, stl, kodak])
        {
            foreach (
                var baseline in all.Where(s => s.Setting.Scheme != Proposed).GroupBy(s => (s.Setting.Scheme, s.Setting.SnrDb))
            )
            {
                yield return new Finding(
                    "ahead of the baselines",
                    all[0].Setting.Data,
                    baseline.Key.SnrDb,
                    $"least lead over {baseline.Key.Scheme} at equal symbols (dB)",
                    baseline.Min(point => PsnrAt(all, point) - point.PsnrDb.Mean)
                );
            }
        }
    }

    /// <summary>
    /// The side information per picture, beside the numbers of the paper's Table II. Its larger networks are not trained here, so
    /// the real-time model stands beside their rows.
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
                ("Robust-NTC: λ = 192", 46.34, AsInPaper(cifar, ShippedModels.Coarse, 10).SideBits?.Mean),
                ("Robust-NTC: λ = 128", 78.01, AsInPaper(cifar, ShippedModels.Fine, 10).SideBits?.Mean),
                ("MDJCM", 256, Bits(cifar, "mdjcm-opt"))
            ),
            Draw(
                "STL-10",
                ("Robust-NTC: λ = 192", 401.14, null),
                ("Robust-NTC: λ = 128", 462.97, null),
                ("MDJCM", 556, null),
                ("Real-time: model", null, Bits(stl, Proposed))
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
        all.Single(s => (s.Setting.Model, s.Setting.Quality, s.Setting.SnrDb) == (model, Reproduction.PaperQuality, snrDb));

    /// <summary>
    /// Robust-NTC's PSNR at a baseline's number of OFDM symbols, from its best model. It is interpolated linearly in the
    /// logarithm of the symbols, and is null beyond the ends of the curves.
    /// </summary>
    private static double? PsnrAt(List<SweepSummary> all, SweepSummary baseline) =>
        (
            from curve in all.Where(s => s.Setting.Scheme == Proposed && s.Setting.SnrDb == baseline.Setting.SnrDb)
                .GroupBy(s => s.Setting.Model)
            from pair in curve.Zip(curve.Skip(1))
            let share = Math.Log(
                baseline.OfdmSymbols!.Mean / pair.First.OfdmSymbols!.Mean,
                pair.Second.OfdmSymbols!.Mean / pair.First.OfdmSymbols.Mean
            )
            where share is >= 0 and <= 1
            select (double?)double.Lerp(pair.First.PsnrDb.Mean, pair.Second.PsnrDb.Mean, share)
        ).Max();
}
