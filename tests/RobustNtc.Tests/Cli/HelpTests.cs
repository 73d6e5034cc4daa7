using System.CommandLine;
using System.Text.RegularExpressions;
using RobustNtc.Cli;
using RobustNtc.Cli.Help;
using RobustNtc.Cli.Output;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Tests.Cli;

public partial class HelpTests : Tool
{
    private static readonly Command[] Commands = App.CreateCommands();

    [Fact]
    public void Every_flag_has_a_group()
    {
        Assert.Empty(Commands.SelectMany(Ungrouped));
        Assert.Equal(["tx --new"], Ungrouped(new Command("tx") { new Option<bool>("--new"), new Option<bool>("--key") }));

        static IEnumerable<string> Ungrouped(Command command) =>
            FlagGroups
                .Of(command)
                .Where(group => group.Title == FlagGroups.Ungrouped)
                .SelectMany(group => group.Flags.Select(flag => $"{command.Name} {flag.Name}"));
    }

    [Fact]
    public void The_groups_name_no_flag_that_is_gone()
    {
        Assert.Empty(
            FlagGroups
                .Groups.SelectMany(group => group.Names)
                .Except(Commands.SelectMany(command => command.Options.Select(flag => FlagGroups.EntryOf(command, flag))))
        );
        Assert.All(FlagGroups.Common, common =>
            Assert.Equal(
                common.Value,
                FlagGroups.Of(Commands.Single(each => each.Name == common.Key)).First().Flags.Select(flag => flag.Name)
            )
        );
    }

    [Theory]
    [InlineData(48)]
    [InlineData(69)]
    [InlineData(70)]
    [InlineData(80)]
    [InlineData(300)]
    public void Each_help_fits_the_terminal_and_has_every_flag_once_with_all_its_words(int width)
    {
        foreach (Command command in Commands)
        {
            string help = Help(width, command.Name, "--help");
            Assert.All(help.Split(Environment.NewLine), line => Assert.InRange(line.Length, 0, Math.Min(width - 1, 120)));
            string afterExample = string.Concat(
                help.ReplaceLineEndings("\n").Split("\n\n").Skip(3).Select(section => section + "\n")
            );
            Assert.Equal(
                command.Options.Select(flag => flag.Name).Order(),
                FlagAtLineStart().Matches(afterExample).Select(found => found.Groups[1].Value).Order()
            );
            string unwrapped = Regex.Replace(help, @"\s+", " ");
            Assert.All(command.Options, flag => Assert.Contains(flag.Description, unwrapped));
        }

        Assert.All(Help(width).Split(Environment.NewLine), line => Assert.InRange(line.Length, 0, width - 1));
    }

    [SkippableFact]
    public void The_width_is_the_terminals_and_is_fixed_in_a_pipe()
    {
        Installed.Require(Shell("command -v script").Exit == 0, "script");
        int Longest(string script) =>
            Shell(script).Finished().Output.Split('\r', '\n').Max(line => Escapes().Replace(line, "").Length);
        Assert.InRange(
            Longest("export -f rntc; SHELL=/bin/bash script -qec 'stty rows 24 cols 60; rntc help rx' /dev/null </dev/null"),
            50,
            59
        );
        Assert.InRange(Longest("rntc help rx"), 90, 99);
    }

    [Fact]
    public void Every_scheme_has_advice() =>
        Assert.All([.. SchemeTable.ByName.Keys, "python:FILE"], (string name) =>
            Assert.Matches($@"\n  {name} +[A-Z]", Help(100, "help", "tx"))
        );

    [Fact]
    public void The_planned_SNR_of_tx_has_two_names_and_takes_one()
    {
        const string Send = "tx ~card.png --run-id 1 --iq-out";
        Outcome planned = Run($"{Send} ~planned.cf32 --plan-snr 20").Finished();
        Run($"{Send} ~other.cf32 --snr 20").Finished();
        Assert.Equal(File.ReadAllBytes(At("other.cf32")), File.ReadAllBytes(At("planned.cf32")));
        Assert.Equal(20, (double)planned.Report["settings"]["assumed_snr_db"]);
        Assert.True(planned.Summary("air_time_ms") < Run($"{Send} ~default.cf32").Finished().Summary("air_time_ms"));
        Run($"{Send} ~both.cf32 --snr 20 --plan-snr 20").Refused(2, "--snr is another name for --plan-snr");
        Run($"{Send} ~high.cf32 --plan-snr 200").Refused(2, "the planned SNR");
        Assert.False(File.Exists(At("both.cf32")));
    }

    [Fact]
    public void The_SNR_column_says_that_it_is_the_fades_and_lines_up()
    {
        Outcome run = Run("loopback ~card.png --snr 10").Finished();
        string[] lines = run.Output.Split('\n');
        const string Heading = "fade SNR dB";
        string cell = lines[1].Substring(lines[0].IndexOf(Heading, StringComparison.Ordinal), Heading.Length);
        Assert.Equal((double)run.Pictures[0]["snr_db"], cell.Number(), 0.051);
    }

    private static string Help(int width, params string[] words)
    {
        var output = new StringWriter();
        Assert.Equal(0, App.Run(words, new Terminal(output, output) { Width = width }, default));
        return output.ToString();
    }

    [GeneratedRegex(@"^  (--[a-z-]+)", RegexOptions.Multiline)]
    private static partial Regex FlagAtLineStart();

    [GeneratedRegex(@"\e(\[[0-9;?]*[a-zA-Z]|[=>])")]
    private static partial Regex Escapes();
}
