using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Emulation;

/// <param name="Line">In the file, counted from 1.</param>
/// <param name="Cells">Without quotes or surrounding spaces. There is at least one, and the last is not empty.</param>
internal sealed record TableRow(int Line, string[] Cells);

/// <summary>Splits a table of numbers into cells, when it is not known what separates them.</summary>
internal static partial class DelimitedText
{
    // The comma and the space come last, as they may also stand inside a cell. Of two that do equally well, the first is taken.
    private const string Separators = ";\t|, ";

    // Enough to get past a title and a header.
    private const int LinesToJudgeBy = 200;

    /// <summary>Leaves out empty rows, comments, and columns at the left that are empty throughout.</summary>
    /// <param name="text">With \n between its lines.</param>
    /// <param name="isNumber">The separator is the one that gives the most rows with two numbers in them.</param>
    public static List<TableRow> Split(string text, Func<string, bool> isNumber)
    {
        (int Number, string Text)[] lines =
        [
            .. text.Split('\n')
                .Select((line, index) => (Number: index + 1, Text: line.Trim('\uFEFF', '\u001A')))
                .Where(line => !string.IsNullOrWhiteSpace(line.Text) && !Comment().IsMatch(line.Text)),
        ];
        char separator = Separators.MaxBy(candidate =>
            lines.Take(LinesToJudgeBy).Count(line => Cells(line.Text, candidate).Count(isNumber) >= 2)
        );
        List<TableRow> rows =
        [
            .. lines.Select(line => new TableRow(line.Number, Cells(line.Text, separator))).Where(row => row.Cells.Length > 0),
        ];
        int emptyColumns = rows.Select(row => Array.FindIndex(row.Cells, cell => cell.Length > 0)).DefaultIfEmpty().Min();
        return rows.ConvertAll(row => row with { Cells = row.Cells[emptyColumns..] });
    }

    /// <summary>A line that starts with #, unless that is a spreadsheet's error value, such as #N/A or #DIV/0!.</summary>
    [GeneratedRegex(@"^\s*#(?!N/A|[A-Z/0]+[!?])")]
    private static partial Regex Comment();

    private static string[] Cells(string line, char separator)
    {
        List<string> cells = [];
        var cell = new StringBuilder();
        bool quoted = false;
        foreach (char c in line)
        {
            if (c == '"')
            {
                quoted = !quoted;
            }
            else if (c == separator && !quoted)
            {
                cells.Add(cell.ToString().Trim());
                cell.Clear();
            }
            else
            {
                cell.Append(c);
            }
        }

        cells.Add(cell.ToString().Trim());
        if (separator == ' ')
        {
            // Columns are lined up with any number of spaces.
            cells.RemoveAll(text => text.Length == 0);
        }

        return [.. cells[..(cells.FindLastIndex(text => text.Length > 0) + 1)]];
    }
}
