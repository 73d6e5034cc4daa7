using System.Text.RegularExpressions;
using CsvHelper;

namespace RobustNtc.Radio.Emulation;

/// <param name="Line">In the file, counted from 1.</param>
/// <param name="Cells">Without quotes or surrounding spaces. There is at least one, and the last is not empty.</param>
internal sealed record TableRow(int Line, string[] Cells);

/// <summary>Splits a table of numbers into cells, when it is not known what separates them.</summary>
/// <remarks>CsvHelper reads the cells. The separator is chosen here, because CsvHelper's own choice does not include the space.</remarks>
internal static partial class DelimitedText
{
    // The comma and the space come last, as they may also stand inside a cell. Of two that do equally well, the first is taken.
    private const string Separators = ";\t|, ";

    // Enough to get past a title and a header.
    private const int RowsToJudgeBy = 200;

    /// <summary>Leaves out empty rows, comments, and columns at the left that are empty throughout.</summary>
    /// <param name="text">With \n between its lines.</param>
    /// <param name="isNumber">The separator is the one that gives the most rows with two numbers in them.</param>
    public static List<TableRow> Split(string text, Func<string, bool> isNumber)
    {
        // A byte order mark is left inside files that were joined, and DOS ends a file with Ctrl-Z.
        string table = Comment().Replace(string.Join('\n', text.Split('\n').Select(line => line.Trim('\uFEFF', '\u001A'))), "");
        char separator = Separators.MaxBy(candidate =>
            Rows(table, candidate).Take(RowsToJudgeBy).Count(row => row.Cells.Count(isNumber) >= 2)
        );
        List<TableRow> rows = [.. Rows(table, separator)];
        int emptyColumns = rows.Select(row => Array.FindIndex(row.Cells, cell => cell.Length > 0)).DefaultIfEmpty().Min();
        return rows.ConvertAll(row => row with { Cells = row.Cells[emptyColumns..] });
    }

    /// <summary>A line that starts with #, unless that is a spreadsheet's error value, such as #N/A or #DIV/0!.</summary>
    [GeneratedRegex(@"^[^\S\n]*#(?!N/A|[A-Z/0]+[!?]).*", RegexOptions.Multiline)]
    private static partial Regex Comment();

    private static IEnumerable<TableRow> Rows(string table, char separator)
    {
        var options = new CsvReaderOptions
        {
            Separator = separator,
            HasHeader = false,
            TrimWhitespace = true,
            TrackLineNumbers = true,

            // A stray quote in a title or a note must not swallow the rows below it.
            AllowLineBreaksInQuotes = false,
        };
        using var reader = CsvReader.FromText(table, options);
        while (reader.Read())
        {
            // Columns that are separated by spaces are lined up with any number of them.
            string[] cells =
            [
                .. Enumerable
                    .Range(0, reader.FieldCount)
                    .Select(column => reader.GetString(column).Trim())
                    .Where(cell => separator != ' ' || cell.Length > 0),
            ];
            int last = Array.FindLastIndex(cells, cell => cell.Length > 0);
            if (last >= 0)
            {
                yield return new TableRow((int)reader.LineNumber, cells[..(last + 1)]);
            }
        }
    }
}
