using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Pictures;

/// <summary>Names a run's pictures so that no two are alike.</summary>
/// <remarks>
/// It remembers how often each stem was used. Stems that differ only in a number at their end are kept as ranges of that number, so
/// the frames of an endless run take no more memory.
/// </remarks>
/// <param name="isTaken">Says whether a name's file is an input or another output. Null if the names are for no files.</param>
internal sealed partial class OutputNames(Func<string, bool>? isTaken)
{
    // Room for a suffix and the extension within a file system's 255 bytes.
    private const int LongestStemBytes = 230;

    // For each text and width of the number after it: from which number on each count holds. Some file systems ignore case.
    private readonly Dictionary<(string Text, int Digits), SortedList<long, int>> _uses = [];

    /// <summary>How many ranges are remembered.</summary>
    public int Ranges => _uses.Values.Sum(steps => steps.Count);

    /// <summary>Whether a file is named as a receiver names its pictures: by sequence number.</summary>
    public static bool IsNumbered(string path) => Numbered().IsMatch(Path.GetFileName(path));

    /// <summary>The stem itself if it is free, and otherwise stem-2, stem-3 and so on.</summary>
    public string Claim(string stem)
    {
        while (Encoding.UTF8.GetByteCount(stem) > LongestStemBytes)
        {
            stem = stem[..^(char.IsLowSurrogate(stem[^1]) ? 2 : 1)];
        }

        for (int use = Uses(stem) + 1; ; use++)
        {
            string name = use == 1 ? stem : FormattableString.Invariant($"{stem}-{use}");
            if (!WasGiven(name) && isTaken?.Invoke(name) != true)
            {
                SetUses(stem, use);
                return name;
            }
        }
    }

    [GeneratedRegex(@"^\d{6,10}(-\d+)?\.png$")]
    private static partial Regex Numbered();

    [GeneratedRegex(@"^(.*?)([0-9]{0,18})\z", RegexOptions.Singleline)]
    private static partial Regex TextAndNumber();

    private static (string Text, int Digits, long Number) Split(string stem)
    {
        GroupCollection parts = TextAndNumber().Match(stem).Groups;
        return (
            parts[1].Value.ToUpperInvariant(),
            parts[2].Length,
            long.Parse($"0{parts[2].Value}", CultureInfo.InvariantCulture)
        );
    }

    private static int CountAt(SortedList<long, int> steps, long number) => steps.LastOrDefault(step => step.Key <= number).Value;

    /// <summary>As a stem itself, or as another stem with a suffix.</summary>
    private bool WasGiven(string name) =>
        Uses(name) > 0
        || (Split(name) is ([.. var stem, '-'], var digits, >= 2 and var use) && name[^digits] != '0' && Uses(stem) >= use);

    private int Uses(string stem)
    {
        var (text, digits, number) = Split(stem);
        return _uses.TryGetValue((text, digits), out SortedList<long, int>? steps) ? CountAt(steps, number) : 0;
    }

    private void SetUses(string stem, int uses)
    {
        var (text, digits, number) = Split(stem);
        SortedList<long, int> steps = _uses[(text, digits)] = _uses.GetValueOrDefault((text, digits)) ?? [];
        steps[number + 1] = CountAt(steps, number + 1);
        steps[number] = uses;
        foreach (long edge in (long[])[number + 1, number])
        {
            if (steps[edge] == CountAt(steps, edge - 1))
            {
                steps.Remove(edge);
            }
        }
    }
}
