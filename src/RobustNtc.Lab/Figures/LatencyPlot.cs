using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;
using ScottPlot;

namespace RobustNtc.Lab.Figures;

/// <summary>
/// A histogram of latencies, with the median and p99 marked. The counts are on a log scale, so that the tail shows.
/// </summary>
internal static class LatencyPlot
{
    private const int Bins = 60;

    /// <param name="path">SVG if it ends so, and otherwise PNG.</param>
    public static void Save(IReadOnlyList<double> latenciesMs, Percentiles marks, string title, OutputPath path)
    {
        using var plot = new Plot();
        double binWidthMs = 1.05 * marks.Max / Bins;

        // Bars start at log₁₀ ½, so that a count of one shows.
        const double Floor = -0.3;
        plot.Add.Bars(
            (Bar[])
                [
                    .. latenciesMs
                        .CountBy(ms => (int)(ms / binWidthMs))
                        .Select(bin => new Bar
                        {
                            Position = (bin.Key + 0.5) * binWidthMs,
                            Size = binWidthMs,
                            Value = Math.Log10(bin.Value),
                            ValueBase = Floor,
                            FillColor = Colors.SteelBlue,
                            LineColor = Colors.White,
                        }),
                ]
        );
        foreach (var (name, ms, colour) in new[] { ("median", marks.P50, Colors.Black), ("p99", marks.P99, Colors.FireBrick) })
        {
            plot.Add.VerticalLine(ms, 1.5f, colour, LinePattern.Dashed).LegendText = FormattableString.Invariant(
                $"{name} {ms:F1} ms"
            );
        }

        double[] decades = [.. Enumerable.Range(0, 8).Select(i => (double)i)];
        plot.Axes.Left.SetTicks(
            decades,
            Array.ConvertAll(decades, decade => FormattableString.Invariant($"{Math.Pow(10, decade):N0}"))
        );
        plot.Axes.SetLimits(0, Bins * binWidthMs, Floor, Math.Log10(latenciesMs.Count) + 0.2);
        plot.Title(title);
        plot.XLabel("Latency, from due to last pixel (ms)");
        plot.YLabel("Pictures");
        plot.ShowLegend(Alignment.UpperRight);
        FigurePainter.Write(path, 900, 500, canvas => plot.Render(canvas, 900, 500));
    }
}
