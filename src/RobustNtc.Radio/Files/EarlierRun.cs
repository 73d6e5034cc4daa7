using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Files;

/// <summary>
/// Keeps the files that a run would otherwise replace. All those of one folder go, under their own names, into one new subfolder:
/// earlier-run-1, or earlier-run-2 if that exists, and so on.
/// </summary>
/// <param name="note">Takes a line for the user, once for each subfolder.</param>
internal sealed partial class EarlierRun(Action<string> note)
{
    private readonly Dictionary<string, string> _subfolderOf = [];

    public static bool IsSubfolder(string path) => SubfolderName().IsMatch(Path.GetFileName(path));

    /// <summary>Moves the file, if it exists.</summary>
    /// <exception cref="IOException">It cannot be moved.</exception>
    public void Keep(string path)
    {
        if (!File.Exists(path))
        {
            return;
        }

        string folder = Path.GetDirectoryName(path) ?? "";
        string key = SpecialFile.Resolve(Path.Combine(folder, "."));
        string name = Path.GetFileName(path);
        try
        {
            if (!_subfolderOf.TryGetValue(key, out string? subfolder) || Path.Exists(Path.Combine(subfolder, name)))
            {
                subfolder = CreateSubfolder(folder);
                _subfolderOf[key] = subfolder;
                note($"{path} was there already: it, and any other file in the way, is kept in {subfolder}");
            }

            File.Move(path, Path.Combine(subfolder, name), overwrite: false);
        }
        catch (FileNotFoundException)
        {
            // Another process, such as another shard of a sweep, moved it first.
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"{path} is in the way, and cannot be moved aside: {FileErrors.Describe(path, e)}", e);
        }
    }

    private static string CreateSubfolder(string folder)
    {
        string subfolder = Enumerable
            .Range(1, int.MaxValue)
            .Select(number => Path.Combine(folder, $"earlier-run-{number}"))
            .First(candidate => !Path.Exists(candidate));
        Directory.CreateDirectory(subfolder);
        return subfolder;
    }

    [GeneratedRegex(@"^earlier-run-\d+$")]
    private static partial Regex SubfolderName();
}
