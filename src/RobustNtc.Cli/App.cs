using System.CommandLine;
using System.CommandLine.Help;
using RobustNtc.Cli.Commands;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli;

/// <summary>Parses a command line, runs its command, and turns every error into one line and an exit code.</summary>
internal static class App
{
    // The parser would read further arguments from a file named @something, which may well be a picture.
    private static ParserConfiguration Parser => new() { ResponseFileTokenReplacer = null };

    /// <param name="stop">Asks for a clean end, as on Ctrl-C.</param>
    public static int Run(string[] args, Terminal terminal, CancellationToken stop)
    {
        var root = new RootCommand("rntc sends pictures and video over software-defined radios, or through an emulated channel.");
        foreach (CliCommand command in CreateCommands())
        {
            command.SetAction(parsed => (int)RunCommand(command, parsed, terminal, stop));
            root.Add(command);
        }

        root.Options.OfType<VersionOption>().Single().Action = new VersionAction();
        root.Options.OfType<HelpOption>().Single().Action = new Help.HelpAction(terminal.Width);

        // "rntc" and "rntc help COMMAND" are other ways to ask for --help.
        args = args is [] or ["help", ..] ? [.. args.Skip(1), "--help"] : args;

        ParseResult result = root.Parse(args, Parser);
        if (ArgumentErrors.Find(result, args) is { } problem)
        {
            terminal.Error(problem);
            return (int)Exit.BadInput;
        }

        return result.Invoke(
            new InvocationConfiguration
            {
                Output = terminal.Out,
                Error = terminal.Errors,
                ProcessTerminationTimeout = null,
            }
        );
    }

    /// <summary>In the order of the help.</summary>
    public static CliCommand[] CreateCommands() =>
        [
            new LoopbackCommand(),
            new LinkCommand(),
            new TxCommand(),
            new RxCommand(),
            new ChannelCommand(),
            new KeygenCommand(),
            new DevicesCommand(),
            new CheckCommand(),
            new MeasureCommand(),
            new LatencyCommand(),
            new BenchCommand(),
            new TrainCommand(),
            new SweepCommand(),
            new ReproduceCommand(),
        ];

    private static Exit RunCommand(CliCommand command, ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        try
        {
            var guard = new OutputGuard(terminal.Note);
            NamedFiles.Declare(parsed, guard);
            return command.Run(parsed, terminal, guard, stop);
        }
        catch (Exception e)
        {
            Exception cause = e is AggregateException or TypeInitializationException ? e.GetBaseException() : e;
            terminal.Error(Describe(cause));
            return IsBadInput(cause) ? Exit.BadInput : Exit.Failed;
        }
    }

    /// <summary>A plain ArgumentException is a refused setting. Its subclasses, such as ArgumentNullException, are this program's faults.</summary>
    private static bool IsBadInput(Exception cause) =>
        cause is InvalidDataException || cause.GetType() == typeof(ArgumentException);

    /// <summary>An exception that nothing expects is named with its place, for a bug report.</summary>
    private static string Describe(Exception cause) =>
        cause switch
        {
            OperationCanceledException => "stopped before the end",
            OutOfMemoryException => "there is not enough memory",
            IOException or UnauthorizedAccessException or ArithmeticException => cause.Message,
            _ when IsBadInput(cause) => cause.Message,
            _ => $"{cause.GetType().Name} in {cause.TargetSite?.DeclaringType?.Name}.{cause.TargetSite?.Name}: {cause.Message}",
        };

    /// <summary>Prints the string that reports and sweeps record.</summary>
    private sealed class VersionAction : System.CommandLine.Invocation.SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            parseResult.InvocationConfiguration.Output.WriteLine(CodeVersion.Current);
            return (int)Exit.Finished;
        }
    }
}
