using System.Globalization;
using System.Reflection;
using System.Text.Json;
using CsvHelper;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Figures;

/// <summary>Writes CSV with a header row. Text that a spreadsheet would run as a formula gets an apostrophe ahead of it.</summary>
internal static class Csv
{
    // Semicolons and tabs are quoted too: a spreadsheet that splits on them would otherwise start a new cell, maybe a formula.
    private static readonly CsvWriterOptions Dialect = new()
    {
        NewLine = "\n",
        ShouldQuote = (cell, _, _, _) => cell.ContainsAny(';', '\t'),
    };

    /// <summary>A record's properties, named as in reports.</summary>
    public static IEnumerable<(string Name, object? Value)> Fields(object record) =>
        record
            .GetType()
            .GetProperties(BindingFlags.Public | BindingFlags.Instance)
            .OrderBy(property => property.MetadataToken)
            .Select(property => (JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name), property.GetValue(record)));

    /// <summary>A line with the user's scores at its end. One whose name is a column's already gets "metric_" ahead of it.</summary>
    public static List<(string Name, object? Value)> WithScores(
        IEnumerable<(string Name, object? Value)> line,
        IEnumerable<(string Name, object? Value)> scores
    )
    {
        List<(string Name, object? Value)> own = [.. line];
        return
        [
            .. own,
            .. scores.Select(score =>
                own.Exists(field => field.Name == score.Name) ? ($"metric_{score.Name}", score.Value) : score
            ),
        ];
    }

    /// <param name="rows">All with the same names, which become the header.</param>
    public static void Save(OutputPath path, IEnumerable<IEnumerable<(string Name, object? Value)>> rows) =>
        Save(path, rows.FirstOrDefault()?.Select(field => field.Name) ?? [], rows);

    /// <summary>The same for a table that may have no rows.</summary>
    public static void Save(
        OutputPath path,
        IEnumerable<string> header,
        IEnumerable<IEnumerable<(string Name, object? Value)>> rows
    )
    {
        using var file = new MemoryStream();
        using var csv = CsvWriter.Create(file, Dialect);
        csv.WriteHeader([.. header.Select(name => Cell(name)!)]);
        foreach (var row in rows)
        {
            csv.WriteRecord(row.Select(field => Cell(field.Value)).ToArray());
        }

        csv.Flush();
        AtomicFile.Write(path, file.ToArray());
    }

    private static string? Cell(object? value) =>
        value switch
        {
            string and ['=' or '+' or '-' or '@' or '\t' or '\r', ..] => $"'{value}",
            bool flag => flag ? "true" : "false",
            DateTime time => time.ToString("O", CultureInfo.InvariantCulture),
            Enum member => JsonNamingPolicy.KebabCaseLower.ConvertName(member.ToString()),
            double number => number.ToString("G7", CultureInfo.InvariantCulture),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
