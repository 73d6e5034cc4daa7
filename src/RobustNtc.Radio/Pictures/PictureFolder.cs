using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Finds the pictures in a folder and below it.</summary>
internal static class PictureFolder
{
    // So many skipped files are named, and the rest are counted.
    private const int MaxNamed = 10;

    /// <summary>Paths in ordinal order.</summary>
    /// <param name="skip">A folder below <paramref name="folder"/> that is not entered.</param>
    /// <param name="note">Is told what was skipped, apart from hidden files and rntc's own folders and plots.</param>
    public static List<string> List(string folder, string? skip = null, Action<string>? note = null)
    {
        List<string> found = [];
        List<(string Path, string Reason)> skipped = [];
        Search(folder, skip, found, skipped);
        found.Sort(StringComparer.Ordinal);
        skipped.Sort((first, second) => string.CompareOrdinal(first.Path, second.Path));
        foreach (var (path, reason) in skipped.Take(MaxNamed))
        {
            note?.Invoke($"{path}: skipped, since {reason}");
        }

        if (skipped.Count > MaxNamed)
        {
            IEnumerable<string> kinds = skipped
                .Skip(MaxNamed)
                .CountBy(entry => Path.GetExtension(entry.Path).ToLowerInvariant())
                .OrderByDescending(kind => kind.Value)
                .Take(MaxNamed)
                .Select(kind => $"{kind.Value} {(kind.Key.Length == 0 ? "with no extension" : kind.Key)}");
            note?.Invoke($"{folder}: {skipped.Count - MaxNamed} more skipped, including {string.Join(", ", kinds)}");
        }

        return found;
    }

    private static void Search(string folder, string? skip, List<string> found, List<(string, string)> skipped)
    {
        var options = new EnumerationOptions
        {
            AttributesToSkip = FileAttributes.Hidden | FileAttributes.System,
            IgnoreInaccessible = false,
        };
        try
        {
            foreach (string path in Directory.EnumerateFiles(folder, "*", options).Where(path => !IsOwnPlot(path)))
            {
                if (MediaNames.IsPicture(path))
                {
                    found.Add(path);
                }
                else
                {
                    skipped.Add(
                        (
                            path,
                            MediaNames.IsVideo(path) ? "a video is read only when it is named" : "it has no picture's extension"
                        )
                    );
                }
            }

            foreach (string below in Directory.EnumerateDirectories(folder, "*", options))
            {
                if (
                    EarlierRun.IsSubfolder(below)
                    || (skip is not null && SpecialFile.Identity(below) == SpecialFile.Identity(skip))
                )
                {
                    continue;
                }

                if (File.GetAttributes(below).HasFlag(FileAttributes.ReparsePoint))
                {
                    skipped.Add((below, "a link to a folder is not followed"));
                }
                else
                {
                    Search(below, skip, found, skipped);
                }
            }
        }
        catch (UnauthorizedAccessException)
        {
            skipped.Add((folder, "permission to read it is denied"));
        }
    }

    /// <summary>A plot that rntc drew among the pictures is not one of them when the command runs again.</summary>
    private static bool IsOwnPlot(string path) =>
        Path.GetFileName(path) is "psnr.png" or "loss.png" or "latency.png" && Replaceable.IsStamped(path);
}
