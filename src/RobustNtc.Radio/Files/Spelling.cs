namespace RobustNtc.Radio.Files;

/// <summary>Finds what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    private const int MaxLength = 64;

    // What a letter left off the end costs, in edits. It only breaks ties: 'freq' is near 'frequency'.
    private const double OmissionCost = 0.01;

    // An abbreviation has at least so many letters.
    private const int ShortestAbbreviation = 3;

    /// <summary>The end of a sentence that offers the nearest valid name; empty if none is within one edit in three letters.</summary>
    public static string Suggest(string typed, IEnumerable<string> valid)
    {
        string word = Plain(typed);
        string? nearest = valid.MinBy(name => Distance(word, Plain(name)));
        int allowedEdits = Math.Max(1, word.Length / 3);
        return nearest is not null && Math.Floor(Distance(word, Plain(nearest))) <= allowedEdits
            ? $"; the nearest is '{nearest}'"
            : "";
    }

    /// <summary>Letter case and a flag's dashes make no difference.</summary>
    private static string Plain(string name) => name[..Math.Min(name.Length, MaxLength)].TrimStart('-').ToUpperInvariant();

    /// <summary>
    /// The Damerau-Levenshtein distance (insertions, deletions, substitutions and swaps of neighbours) to the whole name. To a
    /// beginning of it, each edit counts double, since any short word is near the beginning of something.
    /// </summary>
    private static double Distance(string typed, string name)
    {
        // edits[i, j] turns the first i letters that were typed into the first j of the name.
        var edits = new int[typed.Length + 1, name.Length + 1];
        for (int i = 0; i <= typed.Length; i++)
        {
            for (int j = 0; j <= name.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    edits[i, j] = i + j;
                    continue;
                }

                int substitution = edits[i - 1, j - 1] + (typed[i - 1] == name[j - 1] ? 0 : 1);
                edits[i, j] = Math.Min(substitution, 1 + Math.Min(edits[i - 1, j], edits[i, j - 1]));
                if (i > 1 && j > 1 && typed[i - 1] == name[j - 2] && typed[i - 2] == name[j - 1])
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        double distance = edits[typed.Length, name.Length];
        for (int length = ShortestAbbreviation; length < name.Length; length++)
        {
            distance = Math.Min(distance, (2 * edits[typed.Length, length]) + (OmissionCost * (name.Length - length)));
        }

        return distance;
    }
}
