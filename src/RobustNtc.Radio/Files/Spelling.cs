namespace RobustNtc.Radio.Files;

/// <summary>Finds what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    /// <summary>The end of a sentence that offers the nearest valid name.</summary>
    public static string Suggest(string typed, IEnumerable<string> valid) =>
        valid.MinBy(name => Distance(typed[..Math.Min(typed.Length, 64)].ToUpperInvariant(), name.ToUpperInvariant()))
            is { } nearest
            ? $"; the nearest is '{nearest}'"
            : "";

    /// <summary>
    /// Edits that turn one into the other. Letters left off the end count for little, as in 'freq' for 'frequency'.
    /// </summary>
    private static double Distance(string typed, string name)
    {
        double[] row = [.. Enumerable.Range(0, name.Length + 1).Select(i => (double)i)];
        foreach (char letter in typed)
        {
            double diagonal = row[0]++;
            for (int i = 1; i < row.Length; i++)
            {
                (diagonal, row[i]) = (
                    row[i],
                    Math.Min(diagonal + (letter == name[i - 1] ? 0 : 1), 1 + Math.Min(row[i], row[i - 1]))
                );
            }
        }

        return row.Select((edits, length) => edits + (0.2 * (name.Length - length))).Min();
    }
}
