using System.CommandLine;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that keep what a receiver heard: its samples, and the channel that it measured.</summary>
internal sealed class HeardFlags
{
    private readonly Option<bool> _burstsOnly = new("--bursts-only")
    {
        Description = "Leave the silence between bursts out of --iq-out.",
    };
    private readonly Option<string?> _channel = Flags.Text(
        "--channel-out",
        "file",
        "Save the channel that each burst met as a .npz file, which --channel can replay."
    );
    private readonly RecordingOutputFlags _samples;

    public HeardFlags(Command command)
    {
        _samples = new RecordingOutputFlags(
            command,
            "Record the received samples, as SigMF if the name ends in .sigmf-meta, and otherwise as a raw file."
        );
        Array.ForEach<Option>([_burstsOnly, _channel], command.Add);
    }

    /// <exception cref="ArgumentException">The flags do not go together.</exception>
    public HeardOutputs Read(ParseResult parsed, OutputGuard guard)
    {
        Recording? recording = _samples.Read(parsed) is var (path, format)
            ? new Recording(path, format, SampleRateHz: null)
            : null;
        if (recording?.DataPath == Recording.StandardStream || parsed.GetValue(_channel) == Recording.StandardStream)
        {
            throw new ArgumentException(
                "a receiver's --iq-out and --channel-out take a file or a named pipe, not standard output"
            );
        }

        return recording is null && parsed.GetValue(_burstsOnly)
            ? throw new ArgumentException("--bursts-only needs --iq-out")
            : new HeardOutputs(recording, parsed.GetValue(_channel), guard) { BurstsOnly = parsed.GetValue(_burstsOnly) };
    }
}
