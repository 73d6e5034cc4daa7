using System.CommandLine;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a recording to read.</summary>
internal sealed class RecordingFlags
{
    private readonly Option<string?> _format = Flags.Text(
        "--format",
        "type",
        "A raw file's samples: cf32_le, ci16_le, ci8 or cu8"
    );

    public RecordingFlags(Command command) => Array.ForEach<Option>([Input, _format], command.Add);

    public Option<string?> Input { get; } =
        Flags.Text("--iq-in", "file", "A SigMF recording, a raw file, or - for standard input");

    public static Option<string?> Output() =>
        Flags.Text("--iq-out", "file", "X.sigmf-meta, a raw file, or - for standard output; always cf32_le");

    /// <summary>Null if none was named. Its sample rate is set.</summary>
    public Recording? Read(ParseResult parsed, double? rate) =>
        parsed.GetValue(Input) is { } path
            ? RecordingFile.Describe(path, parsed.GetValue(_format) is { } name ? SampleFormat.Parse(name) : null, rate)
            : null;
}
