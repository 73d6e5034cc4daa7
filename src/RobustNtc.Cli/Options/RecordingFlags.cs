using System.CommandLine;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a recording to read.</summary>
internal sealed class RecordingFlags
{
    private readonly Option<string?> _format = Flags.Text(
        "--format",
        "type",
        $"The sample format of a raw file: one of {SampleFormat.AllNames}."
    );

    public RecordingFlags(Command command) => Array.ForEach<Option>([Input, _format], command.Add);

    public Option<string?> Input { get; } =
        Flags.Text(
            "--iq-in",
            "file",
            "Read samples from a SigMF recording or archive, a WAV file or a raw file. The name - means standard input."
        );

    /// <summary>Each one that was named, with its sample rate set.</summary>
    /// <param name="rateHz">In place of what the file says. A raw file needs it.</param>
    /// <param name="rawChannels">Of a raw file.</param>
    public Recording[] Read(ParseResult parsed, double? rateHz, int rawChannels)
    {
        SampleFormat? Format() => parsed.GetValue(_format) is { } name ? SampleFormat.Parse(name) : null;
        return [.. Flags.Each(parsed, Input).Select(path => RecordingFile.Describe(path, Format(), rateHz, rawChannels))];
    }
}
