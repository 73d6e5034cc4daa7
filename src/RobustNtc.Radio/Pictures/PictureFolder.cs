namespace RobustNtc.Radio.Pictures;

/// <summary>Finds the pictures in a folder and below it.</summary>
internal static class PictureFolder
{
    // Formats that cannot be read are listed too, so that they are reported and not passed over in silence.
    private static readonly HashSet<string> Extensions = new(StringComparer.OrdinalIgnoreCase)
    {
        ".png",
        ".jpg",
        ".jpeg",
        ".jpe",
        ".jfif",
        ".webp",
        ".bmp",
        ".gif",
        ".tif",
        ".tiff",
        ".heic",
        ".avif",
        ".ppm",
        ".pgm",
    };

    /// <summary>Paths in ordinal order. Hidden files and links to folders are left out.</summary>
    /// <param name="skip">A folder below <paramref name="folder"/> that is not entered.</param>
    public static List<string> List(string folder, string? skip = null)
    {
        var options = new EnumerationOptions { AttributesToSkip = FileAttributes.Hidden | FileAttributes.System };
        List<string> found =
        [
            .. Directory.EnumerateFiles(folder, "*", options).Where(f => Extensions.Contains(Path.GetExtension(f))),
        ];
        options.AttributesToSkip |= FileAttributes.ReparsePoint;
        foreach (string below in Directory.EnumerateDirectories(folder, "*", options))
        {
            if (skip is null || Files.SpecialFile.Identity(below) != Files.SpecialFile.Identity(skip))
            {
                found.AddRange(List(below, skip));
            }
        }

        found.Sort(StringComparer.Ordinal);
        return found;
    }
}
