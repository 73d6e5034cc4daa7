using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc channel.</summary>
internal sealed class ChannelCommand : CliCommand
{
    private readonly Option<string?> _output = RecordingFlags.Output();
    private readonly Option<double?> _rate = Flags.Number("--rate", "Hz", "A raw file's sample rate");
    private readonly Option<double?> _level = Flags.Number(
        "--signal-level",
        "dBFS",
        "The power that --snr refers to (from the metadata, or measured; -12 on a pipe)"
    );

    private readonly RecordingFlags _input;
    private readonly ChannelFlags _channel;

    public ChannelCommand()
        : base(
            "channel",
            "Pass a recording through the channel emulator.",
            "--iq-in photos.sigmf-meta --iq-out faded.sigmf-meta --snr 20 --cfo 50kHz"
        )
    {
        _input = new RecordingFlags(this);
        Array.ForEach<Option>([_output, _rate, _level], Add);
        _channel = new ChannelFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        if (
            _input.Read(parsed, parsed.GetValue(_rate)) is not { SampleRateHz: { } rate } recording
            || parsed.GetValue(_output) is not { } path
        )
        {
            throw new ArgumentException("give --iq-in and --iq-out");
        }

        SettingRange.Require("the sample rate", rate, 1e3, 1e9, "Hz");
        SettingRange.Require("the signal level", parsed.GetValue(_level) ?? 0, -150, 150, "dBFS");
        string[] inputs = [recording.DataPath, .. RecordingFile.Paths(parsed.GetValue(_input.Input)).OfType<string>()];
        if (
            path != Recording.StandardStream
            && RecordingFile
                .Paths(path)
                .OfType<string>()
                .Select(SpecialFile.Identity)
                .Intersect(inputs.Select(SpecialFile.Identity))
                .Any()
        )
        {
            throw new ArgumentException($"{path} is an input, and is not overwritten");
        }

        ChannelSettings settings = _channel.Read(parsed);
        using var source = new RecordingSource(recording);
        double power =
            (parsed.GetValue(_level) is { } level ? Math.Pow(10, level / 10) : recording.SignalPower)
            ?? (source.CanReadAgain ? RecordingChannel.MeasurePower(recording, stop) : null)
            ?? AirInterface.Default.Power;
        var channel = new ChannelEmulator(settings, rate, power);
        using var sink = new RecordingSink(
            path,
            recording with
            {
                SignalPower = power * Math.Pow(10, settings.Impairments.GainDb / 10),
            }
        );
        long samples = RecordingChannel.Run(source, recording.Annotations, channel, settings, sink, stop);
        string snr = settings.SnrTrace is null ? FormattableString.Invariant($"{settings.SnrDb} dB") : "the trace's SNR";
        (path == Recording.StandardStream ? terminal.OnErrors() : terminal).Line(
            FormattableString.Invariant(
                $"{samples} samples through {ChannelSettings.NameOf(settings.Model)} at {snr}, for a signal of {10 * Math.Log10(power):F1} dBFS"
            )
        );
        return source.Problem is { } problem ? throw new InvalidDataException(problem) : Exit.Finished;
    }
}
