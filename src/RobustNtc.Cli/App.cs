using System.CommandLine;
using RobustNtc.Cli.Commands;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli;

/// <summary>Parses a command line, runs its command, and turns every error into one line and an exit code.</summary>
internal static class App
{
    public static int Run(string[] args, Terminal terminal, CancellationToken stop)
    {
        var root = new RootCommand("Sends pictures over software-defined radios with Robust-NTC.");
        CliCommand[] commands =
        [
            new LoopbackCommand(),
            new LinkCommand(),
            new TxCommand(),
            new RxCommand(),
            new ChannelCommand(),
            new DevicesCommand(),
            new LatencyCommand(),
            new BenchCommand(),
            new TrainCommand(),
            new SweepCommand(),
            new ReproduceCommand(),
        ];
        foreach (CliCommand command in commands)
        {
            command.SetAction(parsed => (int)Guard(() => RunGuarded(command, parsed, terminal, stop), terminal));
            root.Add(command);
        }

        // A file may be named @something.
        ParseResult result = root.Parse(
            args.Length == 0 ? ["--help"] : args,
            new ParserConfiguration { ResponseFileTokenReplacer = null }
        );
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

    private static Exit RunGuarded(CliCommand command, ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        using var guard = new OutputGuard(terminal.Note);
        NamedFiles.Declare(parsed, guard);
        return command.Run(parsed, terminal, stop);
    }

    private static Exit Guard(Func<Exit> run, Terminal terminal)
    {
        try
        {
            return run();
        }
        catch (Exception e)
        {
            Exception cause = e is AggregateException or TypeInitializationException ? e.GetBaseException() : e;
            terminal.Error(Describe(cause));
            return cause is InvalidDataException || cause.GetType() == typeof(ArgumentException) ? Exit.BadInput : Exit.Failed;
        }
    }

    private static string Describe(Exception cause) =>
        cause switch
        {
            OperationCanceledException => "stopped before the end",
            OutOfMemoryException => "there is not enough memory",
            InvalidDataException or IOException or UnauthorizedAccessException or ArithmeticException => cause.Message,
            _ when cause.GetType() == typeof(ArgumentException) => cause.Message,
            _ => $"{cause.GetType().Name} in {cause.TargetSite?.DeclaringType?.Name}.{cause.TargetSite?.Name}: {cause.Message}",
        };
}
