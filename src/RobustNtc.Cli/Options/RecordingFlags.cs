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
        Flags.Text("--iq-in", "file", "A SigMF recording or archive, a WAV file, a raw file, or - for standard input");

    /// <summary>Null if none was named. Its sample rate is set.</summary>
    /// <param name="rateHz">In place of what the file says. A raw file needs it.</param>
    public Recording? Read(ParseResult parsed, double? rateHz)
    {
        if (parsed.GetValue(Input) is not { } path)
        {
            return null;
        }

        SampleFormat? format = parsed.GetValue(_format) is { } name ? SampleFormat.Parse(name) : null;
        return RecordingFile.Describe(path, format, rateHz);
    }
}
