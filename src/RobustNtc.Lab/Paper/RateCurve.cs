using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Lab.Paper;

/// <summary>One sender's PSNR against OFDM symbols, from the best of its models. It is linear in the symbols' logarithm.</summary>
internal sealed class RateCurve(IEnumerable<SweepSummary> points)
{
    private readonly (double LogSymbols, double PsnrDb)[][] _models =
    [
        .. points
            .GroupBy(point => point.Setting.Model)
            .Select(model => model.Select(point => (Math.Log(point.OfdmSymbols!.Mean), point.PsnrDb.Mean)).Order().ToArray()),
    ];

    /// <summary>The best PSNR in at most so many symbols; null if every point takes more.</summary>
    public double? PsnrDbAt(double symbols) =>
        _models.Max(curve =>
            Math.Log(symbols) >= curve[^1].LogSymbols ? curve[^1].PsnrDb : Interpolate(curve, Math.Log(symbols))
        );

    /// <summary>The fewest symbols that give a PSNR; null beyond the ends.</summary>
    public double? SymbolsAt(double psnrDb) =>
        _models.Min(curve => Interpolate([.. curve.Select(point => (point.PsnrDb, point.LogSymbols))], psnrDb)) is { } log
            ? Math.Exp(log)
            : null;

    private static double? Interpolate((double X, double Y)[] curve, double x) =>
        curve
            .Zip(curve.Skip(1))
            .Where(pair => x >= pair.First.X && x < pair.Second.X)
            .Select(pair =>
                (double?)double.Lerp(pair.First.Y, pair.Second.Y, (x - pair.First.X) / (pair.Second.X - pair.First.X))
            )
            .FirstOrDefault();
}
