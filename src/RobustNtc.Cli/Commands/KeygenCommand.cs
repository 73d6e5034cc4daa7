using System.CommandLine;
using RobustNtc.Cli.Output;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc keygen: writes a new key for --key.</summary>
internal sealed class KeygenCommand : CliCommand
{
    private readonly Argument<string> _file = new("file")
    {
        Description = "The file to create. Only you will be allowed to read it.",
    };

    public KeygenCommand()
        : base("keygen", "Make a key that encrypts and authenticates a link.", "link.key") => Add(_file);

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        string path = parsed.GetRequiredValue(_file);
        KeyFile.Create(path);
        terminal.Line($"the key is in {path}: copy it to every station by a safe way, and give it with --key");
        return Exit.Finished;
    }
}
