using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Pictures;

/// <summary>Names a run's pictures so that no two are alike.</summary>
/// <param name="isTaken">Says whether a name's file is an input or another output. Null if the names are for no files.</param>
internal sealed partial class OutputNames(Func<string, bool>? isTaken)
{
    // Room for a suffix and the extension within a file system's 255 bytes.
    private const int LongestStemBytes = 230;

    // Where no file is at stake, a run of days need not remember every name.
    private const int MaxWithoutFiles = 4096;

    // For each name given out, the last suffix that was tried on it. Some file systems ignore case.
    private readonly Dictionary<string, int> _lastSuffix = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Whether a file is named as a receiver names its pictures: by sequence number.</summary>
    public static bool IsNumbered(string path) => Numbered().IsMatch(Path.GetFileName(path));

    /// <summary>The stem itself if it is free, and otherwise stem-2, stem-3 and so on.</summary>
    public string Claim(string stem)
    {
        while (Encoding.UTF8.GetByteCount(stem) > LongestStemBytes)
        {
            stem = stem[..^(char.IsLowSurrogate(stem[^1]) ? 2 : 1)];
        }

        int suffix = _lastSuffix.GetValueOrDefault(stem, 1);
        string name = stem;
        while (_lastSuffix.ContainsKey(name) || isTaken?.Invoke(name) == true)
        {
            suffix++;
            name = FormattableString.Invariant($"{stem}-{suffix}");
        }

        if (name != stem)
        {
            _lastSuffix[stem] = suffix;
        }

        if (isTaken is not null || _lastSuffix.Count < MaxWithoutFiles)
        {
            _lastSuffix[name] = 1;
        }

        return name;
    }

    [GeneratedRegex(@"^\d{6,10}(-\d+)?\.png$")]
    private static partial Regex Numbered();
}
