using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc channel: passes a recording through the channel emulator, and keeps its metadata.</summary>
internal sealed class ChannelCommand : CliCommand
{
    // Clipping so few values leaves the SNR as it was.
    private const double HarmlessClipping = 1e-3;

    private readonly Option<double?> _rate = Flags.Number("--rate", "Hz", "The sample rate of a raw file.");
    private readonly Option<double?> _level = Flags.Number(
        "--signal-level",
        "dBFS",
        "The signal power that --snr refers to. Without it, the power "
            + "comes from the metadata or is measured, and on a pipe it is -12."
    );

    private readonly RecordingFlags _input;
    private readonly RecordingOutputFlags _output;
    private readonly ChannelFlags _channel;

    public ChannelCommand()
        : base(
            "channel",
            "Add fading, noise and the faults of cheap radios to a recording.",
            "--iq-in photos.sigmf-meta --iq-out faded.sigmf-meta --snr 20 --cfo 50kHz"
        )
    {
        _input = new RecordingFlags(this);
        _output = new RecordingOutputFlags(this);
        Array.ForEach<Option>([_rate, _level], Add);
        AntennaFlags.Add(this);
        _channel = new ChannelFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        Recording? recording = _input.Read(parsed, parsed.GetValue(_rate), AntennaFlags.Tx(parsed) ?? 1).SingleOrDefault();
        if (recording is not { SampleRateHz: { } rateHz } || _output.Read(parsed) is not var (path, format))
        {
            throw new ArgumentException("give --iq-in and --iq-out");
        }

        SettingRange.Require("the sample rate", rateHz, 1e3, 1e9, "Hz");
        SettingRange.Require("the signal level", parsed.GetValue(_level) ?? 0, -150, 150, "dBFS");

        // The metadata may name a data file that the command line does not.
        guard.AddInput(recording.DataPath);
        if (AntennaFlags.Tx(parsed) is { } antennas && antennas != recording.Channels)
        {
            throw new ArgumentException(
                $"--tx-antennas is {antennas}, but {recording.DataPath} has {recording.Channels} channel(s)"
            );
        }

        ChannelSettings settings = _channel.Read(parsed) with { TxAntennas = recording.Channels };
        if (settings.CellSnrDb is not null)
        {
            settings = settings.On(rateHz / (AirInterface.For(rateHz, recording.FftSize).Grid.Used * Phy.Grid.SpacingHz));
        }

        using var source = new RecordingSource(recording);
        double power = SignalPower(
            parsed,
            recording,
            mayMeasure: source.CanReadAgain && settings.AmplifierSmoothness is null,
            stop
        );
        var channel = new ChannelEmulator(settings, rateHz, power);
        Recording heard = recording with
        {
            Format = format,
            Channels = settings.RxAntennas,
            SignalPower = power * Math.Pow(10, settings.Impairments.GainDb / 10),
        };
        using var sink = new RecordingSink(guard.Output(path), heard) { IsForSending = true };

        // Only a pipe can go on without end.
        using var disk = new DiskWatch(source.CanReadAgain ? null : path, stop);
        long samples = RecordingChannel.Run(source, recording.Annotations, channel, settings, sink, disk.Stop);
        if (disk.Shortage is { } shortage)
        {
            throw new IOException($"{shortage}, so {path} ends after {samples} samples");
        }

        if (stop.IsCancellationRequested)
        {
            terminal.Note($"the run was interrupted, so {path} has only the first {samples} samples");
        }

        string snr = settings.SnrTrace is null ? Invariant($"{settings.SnrDb:0.##} dB") : "the trace's SNR";
        (path == Recording.StandardStream ? terminal.OnErrors() : terminal).Line(
            Invariant($"{samples} samples through {settings.Name} at {snr}, for a signal of {10 * Math.Log10(power):F1} dBFS")
        );
        double clippedShare = sink.ClippedValues / (2.0 * settings.RxAntennas * samples);
        if (clippedShare > HarmlessClipping)
        {
            terminal.Note(Invariant($"{100 * clippedShare:0.#}% of the values were clipped to fit {format.Name}: lower --gain"));
        }

        return source.Problem is { } problem ? throw new InvalidDataException(problem) : Exit.Finished;
    }

    /// <summary>The bursts' mean power, which the noise is set against: as given, as the metadata says, as measured, or as rntc sends.</summary>
    private double SignalPower(ParseResult parsed, Recording recording, bool mayMeasure, CancellationToken stop)
    {
        if (parsed.GetValue(_level) is { } levelDbfs)
        {
            return Math.Pow(10, levelDbfs / 10);
        }

        return recording.SignalPower
            ?? (mayMeasure ? RecordingChannel.MeasurePower(recording, stop) : null)
            ?? AirInterface.Default.Power;
    }
}
