namespace RobustNtc.Tests.Support;

internal static class Documented
{
    /// <summary>Asserts that a page names just what the program has, each once, and lists every difference.</summary>
    public static void Matches(IEnumerable<string> inProgram, IEnumerable<string> onPage)
    {
        string[] program = [.. inProgram],
            page = [.. onPage];
        Assert.NotEmpty(program);
        string[] differences =
        [
            .. program.Except(page).Select(name => $"the page lacks {name}"),
            .. page.Except(program).Select(name => $"the program lacks {name}"),
            .. page.CountBy(name => name).Where(name => name.Value > 1).Select(name => $"the page repeats {name.Key}"),
        ];
        Assert.True(differences.Length == 0, string.Join('\n', differences));
    }
}
