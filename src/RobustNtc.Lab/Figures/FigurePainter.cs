using System.Globalization;
using RobustNtc.Radio.Files;
using ScottPlot;
using SkiaSharp;

namespace RobustNtc.Lab.Figures;

/// <summary>Draws a <see cref="Figure"/>, in colours and markers that survive colour blindness and grey print.</summary>
internal static class FigurePainter
{
    private const int LegendRowHeight = 24,
        LegendEntryWidth = 250;

    // Okabe and Ito's palette without its yellow, then brown and grey.
    private static readonly Color[] Colours = Color.FromHex([
        "#0072B2",
        "#D55E00",
        "#009E73",
        "#CC79A7",
        "#E69F00",
        "#56B4E9",
        "#000000",
        "#8C564B",
        "#888888",
    ]);
    private static readonly MarkerShape[] Markers =
    [
        MarkerShape.FilledCircle,
        MarkerShape.FilledSquare,
        MarkerShape.FilledTriangleUp,
        MarkerShape.FilledDiamond,
        MarkerShape.FilledTriangleDown,
        MarkerShape.OpenCircle,
        MarkerShape.OpenSquare,
    ];

    /// <param name="path">SVG if it ends so, and otherwise PNG.</param>
    public static void Save(this Figure figure, OutputPath path)
    {
        int columns = Math.Clamp(figure.Panels.Count, 1, figure.MaxColumns),
            rows = (figure.Panels.Count + columns - 1) / columns;

        // Of one panel, in pixels.
        int width = columns == 1 ? 860 : 540;
        int height = rows < 3 ? 440 : 270;
        Series[] named = [.. figure.Panels.SelectMany(panel => panel.Series).DistinctBy(series => series.Name)];

        // A letter of the legend is under 7 pixels wide on average, and the sample of its line takes 50 with the margins.
        int longestName = named.Select(series => series.Name.Length).DefaultIfEmpty().Max();
        int entryWidth = Math.Max(LegendEntryWidth, 50 + (7 * longestName));
        int legendColumns = Math.Max(1, columns * width / entryWidth);
        Write(
            path,
            columns * width,
            (rows * height) + (LegendRowHeight * (named.Length + legendColumns - 1) / legendColumns) + 8,
            canvas =>
            {
                foreach (var (i, panel) in figure.Panels.Index())
                {
                    using Plot plot = Draw(panel, name => Array.FindIndex(named, series => series.Name == name));
                    var (row, column) = Math.DivRem(i, columns);
                    canvas.Save();
                    canvas.Translate(column * width, row * height);
                    canvas.ClipRect(new SKRect(0, 0, width, height));
                    plot.RenderManager.ClearCanvasBeforeEachRender = false;
                    plot.Render(canvas, new PixelRect(0, width, height, 0));
                    canvas.Restore();
                }

                foreach (var (i, series) in named.Index())
                {
                    DrawLegendEntry(
                        canvas,
                        series,
                        i,
                        new Pixel(
                            40 + (i % legendColumns * entryWidth),
                            (rows * height) + (LegendRowHeight * ((i / legendColumns) + 0.5f))
                        )
                    );
                }
            }
        );
    }

    /// <summary>Saves any drawing: as SVG if the path ends in .svg, and otherwise as PNG.</summary>
    public static void Write(OutputPath path, int width, int height, Action<SKCanvas> draw)
    {
        if (path.Path.EndsWith(".svg", StringComparison.OrdinalIgnoreCase))
        {
            using var text = new MemoryStream();
            using (SKCanvas canvas = SKSvgCanvas.Create(new SKRect(0, 0, width, height), text))
            {
                canvas.Clear(SKColors.White);
                draw(canvas);
            }

            AtomicFile.Write(path, text.ToArray());
            return;
        }

        using var surface = SKSurface.Create(new SKImageInfo(width, height));
        surface.Canvas.Clear(SKColors.White);
        draw(surface.Canvas);
        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode();
        AtomicFile.Write(path, Replaceable.StampPng(png.AsSpan()));
    }

    private static Plot Draw(Panel panel, Func<string, int> styleOf)
    {
        var plot = new Plot();
        foreach (var (index, series) in panel.Series.Index())
        {
            Point[] points =
            [
                .. series
                    .Points.Select(p => new Point(ToAxis(p.X, panel.X), ToAxis(p.Y, panel.Y), p.Error))
                    .Where(p => double.IsFinite(p.X + p.Y)),
            ];
            Add(plot, points, series.Stroke, styleOf(series.Name), (index, panel.Series.Count));
        }

        plot.Title(panel.Title, 14);
        plot.XLabel(panel.XLabel, 13);
        plot.YLabel(panel.YLabel, 13);
        plot.Axes.Bottom.Label.Bold = false;
        plot.Axes.Left.Label.Bold = false;
        plot.Layout.Fixed(new PixelPadding(70, 20, panel.Categories is null ? 52 : 66, 36));
        plot.Axes.AutoScale();
        SetTicks(plot.Axes.Bottom, panel.X);
        SetTicks(plot.Axes.Left, panel.Y);
        if (panel.Categories is { } names)
        {
            plot.Axes.Bottom.SetTicks(
                [.. names.Select((_, i) => (double)i)],
                [.. names.Select(name => name.Replace(": ", "\n", StringComparison.Ordinal))]
            );
        }

        return plot;
    }

    /// <param name="style">Picks the colour and the marker.</param>
    /// <param name="place">Which of the panel's series this is, so that bars stand side by side.</param>
    private static void Add(Plot plot, Point[] points, Stroke stroke, int style, (int Index, int Count) place)
    {
        Color colour = Colours[style % Colours.Length];
        if (stroke == Stroke.Bars)
        {
            double size = 0.8 / place.Count;
            plot.Add.Bars(Array.ConvertAll(points, p => new Bar
            {
                Position = p.X - 0.4 + ((place.Index + 0.5) * size),
                Size = size,
                Value = p.Y,
                FillColor = colour,
                LineWidth = 0,
            }));
            return;
        }

        var line = plot.Add.Scatter(Array.ConvertAll(points, p => p.X), Array.ConvertAll(points, p => p.Y), colour);
        line.LineWidth = stroke == Stroke.Ringed ? 0 : 1.6f;
        line.MarkerStyle = Marker(stroke, style);
        line.LinePattern = stroke == Stroke.Dashed ? LinePattern.DenselyDashed : LinePattern.Solid;
        line.ConnectStyle = stroke == Stroke.Steps ? ConnectStyle.StepHorizontal : ConnectStyle.Straight;
        foreach (Point point in points.Where(p => p.Error > 0))
        {
            plot.Add.Line(point.X, point.Y - point.Error!.Value, point.X, point.Y + point.Error.Value).Color = colour.WithAlpha(
                0.6
            );
        }
    }

    private static MarkerStyle Marker(Stroke stroke, int style) =>
        stroke == Stroke.Ringed
            ? new(MarkerShape.OpenCircle, 16, Colours[style % Colours.Length]) { LineWidth = 1.6f }
            : new(Markers[style % Markers.Length], stroke == Stroke.Marked ? 7 : 0, Colours[style % Colours.Length])
            {
                LineWidth = 1,
            };

    /// <summary>A logarithmic axis is drawn as a linear one of log₁₀, with its own tick labels.</summary>
    private static double ToAxis(double value, Scale scale) => scale == Scale.Linear ? value : Math.Log10(value);

    private static void SetTicks(IAxis axis, Scale scale)
    {
        // An axis that spans less than a factor of five gets ticks between the powers of two.
        double[] mantissas = axis.Max - axis.Min < 0.7 ? [1, 1.25, 1.5] : [1];
        double[] ticks =
        [
            .. Enumerable
                .Range(-12, 32)
                .SelectMany(i => scale == Scale.Doubling ? mantissas.Select(m => m * Math.Pow(2, i)) : [Math.Pow(10, i)]),
        ];
        if (scale != Scale.Linear)
        {
            axis.SetTicks(
                Array.ConvertAll(ticks, Math.Log10),
                Array.ConvertAll(ticks, tick => tick.ToString("0.######", CultureInfo.InvariantCulture))
            );
        }
    }

    private static void DrawLegendEntry(SKCanvas canvas, Series series, int style, Pixel at)
    {
        using Paint paint = Paint.NewDisposablePaint();
        Color colour = Colours[style % Colours.Length];
        new LineStyle(
            series.Stroke switch
            {
                Stroke.Bars => 10,
                Stroke.Ringed => 0,
                _ => 1.6f,
            },
            colour,
            series.Stroke == Stroke.Dashed ? LinePattern.DenselyDashed : LinePattern.Solid
        ).Render(canvas, new PixelLine(at.X, at.Y, at.X + 26, at.Y), paint);
        Drawing.DrawMarker(canvas, paint, at.WithOffset(13, 0), Marker(series.Stroke, style));
        new LabelStyle
        {
            Text = series.Name,
            FontSize = 13,
            Alignment = Alignment.MiddleLeft,
        }.Render(canvas, at.WithOffset(32, 0), paint);
    }
}
