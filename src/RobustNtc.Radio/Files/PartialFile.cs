using System.Text;

namespace RobustNtc.Radio.Files;

/// <summary>Names a capture while it is being written: X.partial.EXT for X.EXT, or else X.partial-2.EXT and so on.</summary>
/// <remarks>
/// What came from the air cannot be made again. So it is written under a visible name, and with its usual extension, where it stays
/// if the run is killed or the disk fills up. No run takes a partial name that another has left behind.
/// </remarks>
internal static class PartialFile
{
    // This leaves room for the mark and the extension within a file system's 255 bytes.
    private const int LongestStemBytes = 220;

    /// <summary>Creates an empty partial file for each path, all with the same number, and returns their paths.</summary>
    /// <param name="outputs">The names that the files will take when they are complete. Their folder is created if need be.</param>
    /// <exception cref="IOException">They cannot be created.</exception>
    public static OutputPath[] Create(params OutputPath[] outputs)
    {
        string[] paths = Array.ConvertAll(outputs, output => output.Path);
        try
        {
            if (paths.Any(path => Directory.Exists(path) || Path.EndsInDirectorySeparator(path)))
            {
                throw new IOException("it is a folder");
            }

            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(paths[0]))!);
            OutputPath[] partials = Enumerable
                .Range(1, int.MaxValue)
                .Select(number => Array.ConvertAll(outputs, output => output.At(Name(output.Path, number))))
                .First(names => !names.Any(IsTaken));
            foreach (OutputPath partial in partials)
            {
                File.OpenHandle(partial.Path, FileMode.CreateNew, FileAccess.Write).Dispose();
                partial.Guard?.AddResumed(partial.Path);
            }

            return partials;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(paths[0], e);
        }
    }

    private static bool IsTaken(OutputPath name) => Path.Exists(name.Path) || name.IsTaken();

    private static string Name(string path, int number)
    {
        string stem = Path.GetFileNameWithoutExtension(path);
        while (Encoding.UTF8.GetByteCount(stem) > LongestStemBytes)
        {
            stem = stem[..^(char.IsLowSurrogate(stem[^1]) ? 2 : 1)];
        }

        string mark = number == 1 ? "partial" : FormattableString.Invariant($"partial-{number}");
        return Path.Combine(Path.GetDirectoryName(path) ?? "", $"{stem}.{mark}{Path.GetExtension(path)}");
    }
}
