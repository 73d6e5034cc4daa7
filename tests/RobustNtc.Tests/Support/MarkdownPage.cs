using System.Text.RegularExpressions;

namespace RobustNtc.Tests.Support;

/// <summary>The headings, links and tables of a Markdown file, as GitHub reads them. What is inside a code block is left out.</summary>
internal sealed partial class MarkdownPage(string path)
{
    private readonly string _prose = CodeBlock().Replace(File.ReadAllText(path).ReplaceLineEndings("\n"), "");

    /// <summary>The target of each link and picture.</summary>
    public IEnumerable<string> Links =>
        Link().Matches(InlineCode().Replace(_prose, "code")).Select(link => link.Groups["to"].Value);

    /// <summary>What may follow # in a link to this page. A heading that is repeated gets -1, -2 and so on.</summary>
    public IEnumerable<string> Anchors =>
        Heading()
            .Matches(_prose)
            .Select(heading => NotInAnchor().Replace(heading.Groups["title"].Value.ToLowerInvariant(), "").Replace(' ', '-'))
            .GroupBy(anchor => anchor)
            .SelectMany(same => same.Select((anchor, i) => i == 0 ? anchor : $"{anchor}-{i}"));

    /// <summary>A page of the manual.</summary>
    public static MarkdownPage Doc(string name) => new(Path.Combine(Shared.Repository, "docs", name));

    /// <summary>The rows of every table whose first column has this title. Cells come without their backticks.</summary>
    /// <param name="heading">Takes only the tables between this heading and the next.</param>
    public string[][] Rows(string firstColumn, string heading = null) =>
        [
            .. from table in Table().Matches(heading is null ? _prose : Section(heading))
            let rows = table.Value.Trim().Split('\n').Select(Cells).ToArray()
            where rows[0][0] == firstColumn
            from row in rows.Skip(2)
            select row,
        ];

    private static string[] Cells(string line) =>
        [.. CellBorder().Split(line)[1..^1].Select(cell => cell.Trim().Replace("`", ""))];

    private string Section(string title)
    {
        Match heading = Assert.Single(Heading().Matches(_prose), found => found.Groups["title"].Value == title);
        return _prose[heading.Index..(heading.NextMatch() is { Success: true } next ? next.Index : _prose.Length)];
    }

    [GeneratedRegex(@"^ *(?<fence>```+|~~~+).*?^ *\k<fence>", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"`[^`\n]*`")]
    private static partial Regex InlineCode();

    [GeneratedRegex(@"^#+ +(?<title>.+?) *$", RegexOptions.Multiline)]
    private static partial Regex Heading();

    /// <summary>A link's target, and punctuation.</summary>
    [GeneratedRegex(@"\]\([^)]*\)|[^\w\- ]")]
    private static partial Regex NotInAnchor();

    /// <summary>An inline link, a reference's definition, or an HTML attribute.</summary>
    [GeneratedRegex(@"\]\((?<to>[^)\s]+)|^\[[^\]^]+\]: +(?<to>\S+)|\b(?:src|href)=""(?<to>[^""]+)", RegexOptions.Multiline)]
    private static partial Regex Link();

    [GeneratedRegex(@"(?:^\|.*\|(?:\n|\z))+", RegexOptions.Multiline)]
    private static partial Regex Table();

    [GeneratedRegex(@"(?<!\\)\|")]
    private static partial Regex CellBorder();
}
