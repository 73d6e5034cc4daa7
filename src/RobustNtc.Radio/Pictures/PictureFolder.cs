using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Finds the pictures in a folder and below it.</summary>
internal static class PictureFolder
{
    /// <summary>Paths in ordinal order. Hidden files, links to folders and the folders of earlier runs are left out.</summary>
    /// <param name="skip">A folder below <paramref name="folder"/> that is not entered.</param>
    public static List<string> List(string folder, string? skip = null)
    {
        var options = new EnumerationOptions { AttributesToSkip = FileAttributes.Hidden | FileAttributes.System };
        List<string> found =
        [
            .. Directory.EnumerateFiles(folder, "*", options).Where(path => MediaNames.IsPicture(path) && !IsOwnPlot(path)),
        ];
        options.AttributesToSkip |= FileAttributes.ReparsePoint;
        foreach (string below in Directory.EnumerateDirectories(folder, "*", options))
        {
            bool skipped = skip is not null && SpecialFile.Identity(below) == SpecialFile.Identity(skip);
            if (!skipped && !EarlierRun.IsSubfolder(below))
            {
                found.AddRange(List(below, skip));
            }
        }

        found.Sort(StringComparer.Ordinal);
        return found;
    }

    /// <summary>A plot that rntc drew among the pictures is not one of them when the command runs again.</summary>
    private static bool IsOwnPlot(string path) =>
        Path.GetFileName(path) is "psnr.png" or "loss.png" or "latency.png" && Replaceable.IsStamped(path);
}
