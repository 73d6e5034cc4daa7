using System.CommandLine;
using System.CommandLine.Invocation;
using RobustNtc.Cli.Commands;
using RobustNtc.Lab;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Help;

/// <summary>Prints the help of rntc, or of one command.</summary>
/// <param name="width">The terminal's, in characters.</param>
internal sealed class HelpAction(int width) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var page = new HelpPage(parseResult.InvocationConfiguration.Output, width);
        if (parseResult.CommandResult.Command is CliCommand command)
        {
            Describe(command, page);
        }
        else
        {
            ListCommands(parseResult.RootCommandResult.Command, page);
        }

        return (int)Exit.Finished;
    }

    private static void ListCommands(Command root, HelpPage page)
    {
        page.Paragraph(root.Description!);
        page.Section("Usage", "rntc <command> [flags]");
        page.Section("Commands", root.Subcommands.Select(command => (command.Name, FirstSentence(command.Description!))));
        page.Section("Flags", [("-h, --help", "Show this list, or a command's flags."), ("--version", "Show the version.")]);
        page.Section("To start", "rntc loopback", "rntc help loopback");
    }

    private static void Describe(CliCommand command, HelpPage page)
    {
        string[] usage =
        [
            $"rntc {command.Name}",
            .. command.Arguments.Select(argument =>
                argument.Arity.MinimumNumberOfValues == 0 ? $"[<{argument.Name}>...]" : $"<{argument.Name}>"
            ),
            .. command.Options.Count > 0 ? ["[flags]"] : (string[])[],
        ];
        page.Paragraph(command.Description!);
        page.Section("Usage", string.Join(' ', usage));
        page.Section("Example", $"rntc {command.Name} {command.Example}");
        page.Section("Arguments", command.Arguments.Select(argument => ($"<{argument.Name}>", argument.Description!)));
        foreach (var (title, flags) in FlagGroups.Of(command))
        {
            page.Section(title, flags.Select(flag => (Term(flag), flag.Description!)));
            if (flags.Any(flag => flag is Option<Scheme?>))
            {
                page.Section("Schemes", SchemeAdvice.All);
            }
        }

        if (command.Options.Any(flag => flag.Name == "--model"))
        {
            page.Section("Shipped models", string.Join(", ", ShippedModels.Names));
        }

        if (command.Options.Any(flag => flag.HelpName is "Hz" or "ms"))
        {
            page.Section(
                "Units",
                "A plain number is in the unit that is shown. A frequency or a time may name its own, as in 2.45GHz or 10ms."
            );
        }
    }

    private static string Term(Option flag) => flag is Option<bool> ? flag.Name : $"{flag.Name} <{flag.HelpName}>";

    private static string FirstSentence(string text) => $"{text.Split(". ")[0].TrimEnd('.')}.";
}
