using System.Globalization;
using System.Text;
using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Figures;

/// <summary>Writes tidy CSV. Text that a spreadsheet would run as a formula gets an apostrophe ahead of it.</summary>
internal static class Csv
{
    /// <summary>A record's properties, named as in reports.</summary>
    public static IEnumerable<(string Name, object? Value)> Fields(object record) =>
        record
            .GetType()
            .GetProperties()
            .OrderBy(property => property.MetadataToken)
            .Select(property => (JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name), property.GetValue(record)));

    /// <param name="rows">All with the same names, which become the header.</param>
    public static void Save(string path, IEnumerable<IEnumerable<(string Name, object? Value)>> rows)
    {
        var text = new StringBuilder();
        foreach (var row in rows)
        {
            if (text.Length == 0)
            {
                text.AppendJoin(',', row.Select(field => field.Name)).Append('\n');
            }

            text.AppendJoin(',', row.Select(field => Cell(field.Value))).Append('\n');
        }

        AtomicFile.Write(path, Encoding.UTF8.GetBytes(text.ToString()));
    }

    private static string? Cell(object? value) =>
        value switch
        {
            string and ['=' or '+' or '-' or '@' or '\t' or '\r', ..] => Cell($"'{value}"),
            string text when text.Any(",;\"\r\n\t".Contains) => $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"",
            double number => number.ToString("G7", CultureInfo.InvariantCulture),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
