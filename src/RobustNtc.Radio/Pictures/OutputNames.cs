using System.Text;
using System.Text.RegularExpressions;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Names received pictures so that none overwrites another of this run, or any input.</summary>
internal sealed partial class OutputNames(string? folder, OutputGuard guard)
{
    // Room for a suffix and the extension within a file system's 255 bytes.
    private const int LongestStemBytes = 230;

    // Where no file is at stake, a run of days need not remember every name.
    private const int MaxWithoutFiles = 4096;

    // Some file systems ignore case.
    private readonly Dictionary<string, int> _uses = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The stem itself if it is free, and otherwise stem-2, stem-3 and so on.</summary>
    public string Claim(string stem)
    {
        while (Encoding.UTF8.GetByteCount(stem) > LongestStemBytes)
        {
            stem = stem[..^(char.IsLowSurrogate(stem[^1]) ? 2 : 1)];
        }

        if (folder is null && _uses.Count >= MaxWithoutFiles)
        {
            return _uses.ContainsKey(stem) ? Next() : stem;
        }

        string name = stem;
        while (!_uses.TryAdd(name, 1) || (folder is not null && guard.IsTaken(PathOf(name))))
        {
            name = Next();
        }

        return name;

        string Next() => FormattableString.Invariant($"{stem}-{++_uses[stem]}");
    }

    public string PathOf(string name) => Path.Combine(folder ?? "", $"{name}.png");

    /// <summary>Whether a file is named as a receiver names its pictures: by sequence number.</summary>
    public static bool IsNumbered(string path) => Numbered().IsMatch(Path.GetFileName(path));

    [GeneratedRegex(@"^\d{6,10}(-\d+)?\.png$")]
    private static partial Regex Numbered();
}
