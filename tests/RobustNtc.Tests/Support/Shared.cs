using System.Globalization;

[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace RobustNtc.Tests.Support;

/// <summary>The repository, and the data sets beside it that users do not have.</summary>
internal static class Shared
{
    public static string Repository { get; } = FindRepository();

    /// <summary>Skips the test if it is not there.</summary>
    public static string Need(string relative)
    {
        string path = Path.GetFullPath(Path.Combine(Repository, "..", "shared", relative));
        Skip.IfNot(Path.Exists(path), $"needs ../shared/{relative}");
        return path;
    }

    /// <summary>A table of tests/reference, without its header.</summary>
    public static IEnumerable<string[]> Rows(string name) =>
        File.ReadAllLines(Path.Combine(Repository, "tests", "reference", name)).Skip(1).Select(line => line.Split(','));

    public static double Number(this string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static string FindRepository()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "RobustNtc.Radio.sln")))
        {
            folder = folder.Parent;
        }

        return folder.FullName;
    }
}
