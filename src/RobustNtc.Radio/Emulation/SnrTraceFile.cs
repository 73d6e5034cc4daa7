using System.Globalization;
using System.Text.RegularExpressions;
using RobustNtc.Loopback;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Emulation;

/// <summary>Reads an SNR trace from a table of seconds and dB, as people and their spreadsheets save one.</summary>
/// <remarks>
/// Text above the first row of numbers is a title or a header. A header that names the time and the SNR picks their columns and the
/// unit of time. Without one, there must be just two columns: seconds, then dB. What could be read in two ways is refused.
/// </remarks>
internal static partial class SnrTraceFile
{
    private const int MaxBytes = 4 << 20;
    private const int MaxQuotedChars = 24;

    // Over 300 years, so that Unix time fits and no sum overflows.
    private const double MaxSeconds = 1e10;

    /// <exception cref="InvalidDataException">It cannot be read. The message names the file, the line and the cause.</exception>
    public static SnrTrace Read(string path) =>
        FileErrors.Read(path, stream => new SnrTrace(Path.GetFileName(path), Parse(TextFile.Read(stream, MaxBytes))));

    private static List<(double Seconds, double SnrDb)> Parse(string text)
    {
        List<TableRow> rows = DelimitedText.Split(text, IsNumber);
        int firstData = rows.FindIndex(row => IsNumber(row.Cells[0]) || row.Cells.Count(IsNumber) >= 2);
        if (firstData < 0)
        {
            throw new InvalidDataException("it has no rows of seconds and dB, such as 0.5,12");
        }

        // Rows just above with one good number are damaged data. They must be refused, not passed over as a title.
        while (firstData > 0 && rows[firstData - 1].Cells.Any(IsNumber))
        {
            firstData--;
        }

        List<TableRow> data = rows[firstData..];
        Columns columns = rows.Take(firstData).Select(NamedColumns).LastOrDefault(named => named is not null) ?? Columns.Unnamed;
        List<(double Seconds, double SnrDb)> points = [];
        foreach (TableRow row in data)
        {
            var point = ReadPoint(row, columns);
            if (points.Count > 0 && point.Seconds < points[^1].Seconds)
            {
                throw Refuse(row, "its time is before the last row's: put seconds in the first column, in rising order");
            }

            points.Add(point);
        }

        RequireOneDecimalMark(data, columns);
        return points.Count > 1 && points[0].Seconds == points[^1].Seconds
            ? throw new InvalidDataException("all its rows have the same time")
            : points;
    }

    /// <summary>Null unless the row names one column as the time and another as the SNR.</summary>
    private static Columns? NamedColumns(TableRow header)
    {
        // "Time (ms)", "time_ms" and "timeMs" all become the words "time" and "ms".
        string[][] names = [.. header.Cells.Select(cell => WordBreak().Split(cell).Select(w => w.ToLowerInvariant()).ToArray())];
        int snr = Array.FindIndex(names, words => words.Contains("snr"));
        snr = snr >= 0 ? snr : Array.FindIndex(names, words => words.Contains("db"));
        int time = Array.FindIndex(names, words => words.Any(word => word is "t" or "time" || SecondsPer(word) is not null));
        if (snr < 0 || time < 0 || snr == time)
        {
            return null;
        }

        double secondsPerUnit = names[time].Select(SecondsPer).FirstOrDefault(unit => unit is not null) ?? 1;
        return new Columns(time, snr, names.Length, secondsPerUnit);
    }

    private static double? SecondsPer(string unit) =>
        unit switch
        {
            "s" or "sec" or "secs" or "second" or "seconds" => 1,
            "ms" or "msec" or "millis" or "milliseconds" => 1e-3,
            "us" or "µs" or "μs" or "microseconds" => 1e-6,
            "min" or "minutes" => 60,
            _ => null,
        };

    private static (double Seconds, double SnrDb) ReadPoint(TableRow row, Columns columns)
    {
        if (row.Cells.Length > columns.Count)
        {
            throw Refuse(
                row,
                $"it has {row.Cells.Length} values, not {columns.Count}: put semicolons between numbers with decimal commas, "
                    + "or name the columns 'seconds' and 'snr_db' in a header"
            );
        }

        double seconds = ReadNumber(row, columns.Time, "time") * columns.SecondsPerUnit;
        double snrDb = ReadNumber(row, columns.Snr, "SNR");
        if (Math.Abs(seconds) > MaxSeconds)
        {
            throw Refuse(row, "its time is too large to be in seconds");
        }

        return snrDb is >= ChannelSettings.MinSnrDb and <= ChannelSettings.MaxSnrDb
            ? (seconds, snrDb)
            : throw Refuse(row, $"the SNR must be from {ChannelSettings.MinSnrDb} to {ChannelSettings.MaxSnrDb} dB, not {snrDb}");
    }

    private static double ReadNumber(TableRow row, int column, string what)
    {
        string cell = row.Cells.ElementAtOrDefault(column) ?? "";
        if (cell.Length == 0)
        {
            throw Refuse(row, $"it has no {what}: each row needs seconds and dB");
        }

        string shown = string.Concat(cell.Take(MaxQuotedChars).Select(c => char.IsControl(c) ? '?' : c));
        return ToNumber(cell) ?? throw Refuse(row, $"the {what} must be a plain number, not '{shown}'");
    }

    /// <summary>Beside 0.5, the comma of 1,200 may mark thousands, and so may the point of 1.200 beside 0,5.</summary>
    private static void RequireOneDecimalMark(List<TableRow> data, Columns columns)
    {
        TableRow? FirstWith(char mark) =>
            data.Find(row => row.Cells[columns.Time].Contains(mark) || row.Cells[columns.Snr].Contains(mark));

        if (FirstWith(',') is { } comma && FirstWith('.') is { } point)
        {
            throw Refuse(
                comma,
                $"a number has a comma, and one on line {point.Line} has a point: use one decimal mark, and none for thousands"
            );
        }
    }

    private static bool IsNumber(string cell) => ToNumber(cell) is not null;

    /// <summary>Takes a decimal comma, and the minus sign and dash that word processors put for a hyphen.</summary>
    private static double? ToNumber(string cell)
    {
        string plain = cell.Replace(',', '.').Replace('−', '-').Replace('–', '-');
        return
            double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : null;
    }

    private static InvalidDataException Refuse(TableRow row, string problem) => new($"line {row.Line}: {problem}");

    [GeneratedRegex(@"\P{L}+|(?<=\p{Ll}{2})(?=\p{Lu})")]
    private static partial Regex WordBreak();

    /// <summary>Where the time and the SNR stand, counted from 0, among so many columns.</summary>
    private sealed record Columns(int Time, int Snr, int Count, double SecondsPerUnit)
    {
        public static Columns Unnamed { get; } = new(Time: 0, Snr: 1, Count: 2, SecondsPerUnit: 1);
    }
}
