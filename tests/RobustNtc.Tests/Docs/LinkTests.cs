using System.Text.RegularExpressions;

namespace RobustNtc.Tests.Docs;

/// <summary>Every link between the repository's files leads somewhere. Links to the web are not followed.</summary>
public partial class LinkTests : Tool
{
    private static readonly string[] Generated =
    [
        ".git",
        "artifacts",
        "bin",
        "obj",
        "node_modules",
        "__pycache__",
        ".mypy_cache",
    ];
    private static readonly string[] Sources =
    [
        ".cs",
        ".csproj",
        ".props",
        ".py",
        ".sh",
        ".js",
        ".html",
        ".c",
        ".cpp",
        ".h",
        ".hpp",
        ".toml",
        ".ini",
        ".yml",
        ".service",
    ];

    [Fact]
    public void No_link_in_a_page_is_broken() => AssertNone(BrokenLinks(Shared.Repository));

    [Fact]
    public void Every_page_that_the_source_names_exists() => AssertNone(BrokenMentions(Shared.Repository));

    [Fact]
    public void A_missing_file_or_heading_is_found_and_a_good_link_is_not()
    {
        const string Manual = "docs";
        Directory.CreateDirectory(At(Manual));
        File.WriteAllText(
            At($"{Manual}/a.md"),
            "# 2. The `--snr` [flag](a.md)\n## Twice\n## Twice\n```\n# comment\n[x](code.md)\n```\n"
        );
        File.WriteAllText(
            At("README.md"),
            $"""
            # Top
            [a]({Manual}/a.md#2-the---snr-flag) [b]({Manual}/a.md#twice-1) ![c](card.png) [d](#top) [e]({Manual})
            [f](https://example.org/x.md) `y[0](quoted.md)` [g]({Manual}/a.md#comment) [two
            lines](gone.md) [h](#bottom) <img src="gone.png"> [i](../outside.md)

            [j]: {Manual}/A.md
            """
        );
        File.WriteAllText(
            At("x.cs"),
            $"// See {Manual}/a.md, {Manual}/a.md#twice, {Manual}/a.md#thrice and {Manual}/guides/b.md."
        );
        Assert.Equal(
            [$"{Manual}/a.md#comment", "gone.md", "#bottom", "gone.png", "../outside.md", $"{Manual}/A.md"],
            BrokenLinks(Folder).Select(link => link.Target)
        );
        Assert.Equal([$"{Manual}/a.md#thrice", $"{Manual}/guides/b.md"], BrokenMentions(Folder).Select(link => link.Target));
    }

    private static void AssertNone(IEnumerable<(string File, string Target)> broken)
    {
        string[] lines =
        [
            .. broken.Select(link => $"{Path.GetRelativePath(Shared.Repository, link.File)}: {link.Target}").Distinct(),
        ];
        Assert.True(lines.Length == 0, string.Join('\n', lines));
    }

    private static IEnumerable<(string File, string Target)> BrokenLinks(string root) =>
        from file in Files(root)
        where Path.GetExtension(file) == ".md"
        from target in new MarkdownPage(file).Links
        where !WebAddress().IsMatch(target)
        where !Exists(root, Path.GetDirectoryName(file), target.StartsWith('#') ? Path.GetFileName(file) + target : target)
        select (file, target);

    private static IEnumerable<(string File, string Target)> BrokenMentions(string root) =>
        from file in Files(root)
        where Sources.Contains(Path.GetExtension(file))
        from mention in PageName().Matches(File.ReadAllText(file))
        where !Exists(root, root, mention.Value)
        select (file, mention.Value);

    /// <summary>A file beside the repository does not count, since a user's clone has none.</summary>
    private static bool Exists(string root, string folder, string target)
    {
        string[] parts = Uri.UnescapeDataString(target).Split('#', 2);
        string path = Path.GetFullPath(Path.Combine(folder, parts[0]));
        return !Path.GetRelativePath(root, path).StartsWith("..", StringComparison.Ordinal)
            && Path.Exists(path)
            && (parts.Length == 1 || Path.GetExtension(path) != ".md" || new MarkdownPage(path).Anchors.Contains(parts[1]));
    }

    private static IEnumerable<string> Files(string folder) =>
        Directory
            .GetFiles(folder)
            .Concat(
                Directory.GetDirectories(folder).Where(inner => !Generated.Contains(Path.GetFileName(inner))).SelectMany(Files)
            );

    [GeneratedRegex("^[a-z]+:")]
    private static partial Regex WebAddress();

    [GeneratedRegex(@"\bdocs/[\w/-]+\.md(#[\w-]+)?")]
    private static partial Regex PageName();
}
