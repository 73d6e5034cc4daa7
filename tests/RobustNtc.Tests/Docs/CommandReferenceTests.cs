using System.CommandLine;
using System.Text.RegularExpressions;
using RobustNtc.Cli;
using RobustNtc.Cli.Commands;

namespace RobustNtc.Tests.Docs;

/// <summary>docs/commands.md has every command, flag and exit code of the program, and no other.</summary>
public partial class CommandReferenceTests
{
    private readonly MarkdownPage _page = MarkdownPage.Doc("commands.md");
    private readonly CliCommand[] _commands = App.CreateCommands();

    private IEnumerable<(string Name, Option Flag)> InProgram =>
        from command in _commands
        from flag in command.Options
        select ($"{command.Name} {flag.Name}", flag);

    private IEnumerable<(string Name, string Default)> OnPage =>
        from row in _page.Rows("Flag")
        from command in row[1].Split(", ")
        select ($"{command} {row[0].Split(' ')[0]}", row[2]);

    [Fact]
    public void The_commands_are_the_programs() =>
        Documented.Matches(_commands.Select(command => command.Name), _page.Rows("Command").Select(row => row[0].Split(' ')[0]));

    [Fact]
    public void Each_command_has_the_flags_that_are_listed_for_it() =>
        Documented.Matches(InProgram.Select(flag => flag.Name), OnPage.Select(flag => flag.Name));

    [Fact]
    public void A_default_that_the_help_states_is_the_one_on_the_page()
    {
        var stated = InProgram
            .Select(each => (each.Name, Default: StatedDefault().Match(each.Flag.Description).Groups[1].Value))
            .Where(each => each.Default.Length > 0)
            .ToDictionary();
        Documented.Matches(
            stated.Select(each => $"{each.Key} = {each.Value}".ToLowerInvariant()),
            OnPage.Where(each => stated.ContainsKey(each.Name)).Select(each => $"{each.Name} = {each.Default}".ToLowerInvariant())
        );
    }

    [Fact]
    public void The_exit_codes_are_the_programs() =>
        Documented.Matches(Enum.GetValues<Exit>().Select(exit => $"{exit:D}"), _page.Rows("Exit code").Select(row => row[0]));

    [GeneratedRegex(@"Default: (.+)\.$")]
    private static partial Regex StatedDefault();
}
