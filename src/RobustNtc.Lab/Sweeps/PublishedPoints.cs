using RobustNtc.Lab.Figures;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Sweeps;

/// <summary>A CSV file of other people's results, to draw beside a sweep's own. Its first row names the columns as summary.csv does.</summary>
internal sealed class PublishedPoints
{
    private const int MaxBytes = 1 << 20;

    private readonly List<(string Series, Dictionary<string, double> Values)> _points = [];

    /// <exception cref="InvalidDataException">It cannot be read, or is no such table.</exception>
    public void Add(string path) => _points.AddRange(FileErrors.Read(path, stream => Parse(TextFile.Read(stream, MaxBytes))));

    /// <summary>The curves that have both columns.</summary>
    /// <param name="held">What the panel holds constant. A point that states another value for it is left out.</param>
    public IEnumerable<Series> Curves(string x, string y, params (string Column, double Value)[] held) =>
        _points
            .Where(point => point.Values.ContainsKey(x) && point.Values.ContainsKey(y))
            .Where(point =>
                held.All(each =>
                    each.Column == x
                    || !(
                        Math.Abs(point.Values.GetValueOrDefault(each.Column, each.Value) - each.Value)
                        > 0.02 * Math.Abs(each.Value) + 1e-9
                    )
                )
            )
            .GroupBy(point => point.Series, point => new Point(point.Values[x], point.Values[y]))
            .Select(curve => new Series(curve.Key, [.. curve.OrderBy(point => point.X)], Stroke.Dashed));

    private static List<(string, Dictionary<string, double>)> Parse(string text)
    {
        List<TableRow> rows = DelimitedText.Split(text, cell => Number(cell) is not null);
        string[] columns = rows is [var header, _, ..] ? header.Cells : [];
        int name = Array.FindIndex(columns, column => column.Equals("series", StringComparison.OrdinalIgnoreCase));
        if (name < 0)
        {
            throw new InvalidDataException(
                "it must have a row of column names, such as series,cbr,psnr_db, and then a row for each point"
            );
        }

        return rows[1..]
            .ConvertAll(row =>
            {
                Dictionary<string, double> values = new(StringComparer.OrdinalIgnoreCase);
                foreach (var (column, cell) in columns.Zip(row.Cells))
                {
                    if (Number(cell) is { } value)
                    {
                        values[column] = value;
                    }
                    else if (
                        cell.Length > 0
                        && (
                            column.EndsWith("_db", StringComparison.OrdinalIgnoreCase)
                            || column.ToLowerInvariant() is "cbr" or "ms_ssim" or "air_time_ms"
                        )
                    )
                    {
                        throw new InvalidDataException($"line {row.Line}: '{column}' must be a number");
                    }
                }

                return row.Cells.ElementAtOrDefault(name) is [_, ..] series && values.Count >= 2
                    ? (Setting.Printable(series)!, values)
                    : throw new InvalidDataException($"line {row.Line}: a point needs a series and two numbers");
            });
    }

    /// <summary>A spreadsheet may write a comma for the decimal point.</summary>
    private static double? Number(string cell) => Ratio.Parse(cell.Replace(',', '.'));
}
