using System.CommandLine;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Options;

/// <summary>The flags of every command that runs an end of the link: its model, and where its results go.</summary>
internal sealed class RunFlags
{
    private readonly Option<string?> _model = Flags.Text(
        "--model",
        "file",
        "A model from rntc train (the shipped real-time model)"
    );

    public RunFlags(Command command) => Array.ForEach<Option>([_model, Report], command.Add);

    public Option<string?> Report { get; } = Flags.Text("--report", "file", "Write the JSON report here");

    public string? ModelPath(ParseResult parsed) => parsed.GetValue(_model);

    public Model LoadModel(ParseResult parsed) =>
        ModelPath(parsed) is { } path ? FileErrors.Read(path, Model.Read) : Model.RealTime;
}
