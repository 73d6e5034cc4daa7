using System.CommandLine;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>One of rntc's commands.</summary>
/// <param name="description">Its first sentence stands alone in the list of commands.</param>
internal abstract class CliCommand(string name, string description, string example) : Command(name, description)
{
    /// <summary>The arguments of a typical run, for the help.</summary>
    public string Example => example;

    /// <param name="guard">Gives the paths to write to.</param>
    /// <param name="stop">Asks for a clean end, as on Ctrl-C.</param>
    public abstract Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop);
}
