using System.CommandLine;
using RobustNtc.Cli.Output;

namespace RobustNtc.Cli.Commands;

/// <summary>One of rntc's commands. Its help ends with an example.</summary>
internal abstract class CliCommand(string name, string description, string example)
    : Command(name, $"{description}\nExample: rntc {name} {example}")
{
    /// <param name="stop">Asks for a clean end, as on Ctrl-C.</param>
    public abstract Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop);
}
