using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Figures;

/// <param name="Error">Half the height of its error bar.</param>
internal readonly record struct Point(double X, double Y, double? Error = null);

/// <summary>How a series is drawn. Marked is a line with a marker at each point.</summary>
internal enum Stroke
{
    Marked,
    Line,
    Dashed,
    Steps,
    Bars,

    /// <summary>A ring round each point, and no line.</summary>
    Ringed,
}

internal enum Scale
{
    Linear,

    /// <summary>Logarithmic, with ticks at powers of two.</summary>
    Doubling,

    /// <summary>Logarithmic, with ticks at powers of ten.</summary>
    Decades,
}

/// <summary>One curve. Curves of one name look alike in all of a figure's panels.</summary>
internal sealed record Series(string Name, IReadOnlyList<Point> Points, Stroke Stroke = Stroke.Marked)
{
    public static Series Of(string name, IEnumerable<double> xs, Func<double, double> y, Stroke stroke = Stroke.Marked) =>
        new(name, [.. xs.Select(x => new Point(x, y(x)))], stroke);

    /// <summary>Values against their index.</summary>
    public static Series Of(string name, IEnumerable<double> ys, Stroke stroke) =>
        new(name, [.. ys.Select((y, i) => new Point(i, y))], stroke);
}

/// <summary>One pair of axes.</summary>
internal sealed record Panel(string Title, string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    public Scale X { get; init; }

    public Scale Y { get; init; }

    /// <summary>Names for x = 0, 1, 2 and on.</summary>
    public IReadOnlyList<string>? Categories { get; init; }
}

/// <summary>Panels in rows, under one legend.</summary>
internal sealed record Figure(IReadOnlyList<Panel> Panels, int MaxColumns = 3)
{
    /// <summary>The points as they are drawn.</summary>
    public void SaveCsv(OutputPath path) =>
        Csv.Save(
            path,
            from panel in Panels
            from series in panel.Series
            from point in series.Points
            select new (string, object?)[]
            {
                ("panel", panel.Title),
                ("series", series.Name),
                ("x_label", panel.XLabel),
                ("x", panel.Categories?[(int)point.X] ?? (object)point.X),
                ("y_label", panel.YLabel),
                ("y", point.Y),
            }
        );
}
