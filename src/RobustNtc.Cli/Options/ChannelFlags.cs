using System.CommandLine;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Sounding;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that set the emulated channel and the faults of its radios.</summary>
internal sealed class ChannelFlags
{
    private static readonly Dictionary<string, ChannelModel> Models = Enum.GetValues<ChannelModel>()
        .ToDictionary(ChannelSettings.NameOf, StringComparer.OrdinalIgnoreCase);

    private readonly Option<string?> _model = Flags.Text(
        "--channel",
        "name",
        $"The fading model: one of {string.Join(", ", Models.Keys)}. A .npz "
            + "or .npy file plays its measured fades in turn. Default: tdl-c."
    );

    private readonly Option<double?> _snr = Flags.Number(
        "--snr",
        "dB",
        "The true SNR of the emulated channel, averaged over fading: "
            + "the sent power over the noise in the sampled band. Default: 10."
    );
    private readonly Option<double?> _cellSnr = Flags.Number(
        "--cell-snr",
        "dB",
        "The true SNR over the used subcarriers alone, as papers define it. Give it in place of --snr."
    );
    private readonly Option<string?> _trace = Flags.Text(
        "--snr-trace",
        "file",
        "Make the true SNR follow this table of seconds and dB. Its rows are joined by straight lines, and it repeats."
    );
    private readonly Option<double?> _step = Flags.Number(
        "--snr-step",
        "dB",
        "Change the SNR by this much between measuring the channel and sending each picture, such as -6. Default: 0."
    );
    private readonly Option<double?> _spread = Flags.Number(
        "--delay-spread",
        "ns",
        "The root-mean-square delay spread of the fading model. Default: 300."
    );
    private readonly Option<double?> _echoDelay = Flags.Number(
        "--echo-delay",
        "us",
        "Add one echo, this long after the first path."
    );
    private readonly Option<double?> _echoLevel = Flags.Number(
        "--echo-level",
        "dB",
        "The power of that echo, relative to all the other paths together. Default: -10."
    );
    private readonly Option<double?> _doppler = Flags.Number(
        "--doppler",
        "Hz",
        "The largest Doppler shift. At 0, the channel holds still through each picture. Default: 0."
    );
    private readonly Option<int?> _fadeEvery = Flags.Count(
        "--fade-every",
        "Without Doppler, draw a new fade after this many pictures. Default: 1."
    );
    private readonly Option<double?> _cfo = Flags.Number("--cfo", "Hz", "Add this carrier frequency offset.");
    private readonly Option<double?> _clock = Flags.Number(
        "--clock-ppm",
        "ppm",
        "Run the sender's sample clock faster by this much."
    );
    private readonly Option<int?> _seed = Flags.Count("--seed", "The seed of the fades and the noise. Default: 1.", lowest: 0);
    private readonly Option<double?> _amplifier = Flags.Number(
        "--amplifier",
        "",
        "Add a power amplifier that saturates at full scale, by Rapp's model with this smoothness, such as 3."
    );
    private readonly Option<double?> _txImage = Flags.Number(
        "--tx-image",
        "dB",
        "Add an IQ imbalance at the sender, whose image has this level, such as -25."
    );
    private readonly Option<double?> _rxImage = Flags.Number(
        "--rx-image",
        "dB",
        "Add an IQ imbalance at the receiver, whose image has this level."
    );
    private readonly Option<double?> _dc = Flags.Number("--dc", "dB", "Add a DC offset at this level, relative to the signal.");
    private readonly Option<double?> _tone = Flags.Number(
        "--tone",
        "dB",
        "Add an interfering tone at this level, relative to the signal."
    );
    private readonly Option<double?> _toneAt = Flags.Number(
        "--tone-offset",
        "Hz",
        "The distance of that tone from the carrier. Default: 500kHz."
    );
    private readonly Option<double?> _interference = Flags.Number(
        "--interference",
        "dB",
        "Add an interferer that sends white noise and fades on its own, at this level relative to the signal."
    );
    private readonly Option<double?> _phaseNoise = Flags.Number(
        "--phase-noise",
        "Hz",
        "Add the phase noise of an oscillator with this linewidth."
    );
    private readonly Option<double?> _drift = Flags.Number("--cfo-drift", "Hz/s", "Make the carrier offset drift at this rate.");
    private readonly Option<double?> _gain = Flags.Number("--gain", "dB", "Apply this gain ahead of the receiver's converter.");
    private readonly Option<double?> _gainStep = Flags.Number(
        "--gain-step",
        "dB",
        "Step the receiver's gain down and up by this much every 7 ms, as automatic gain control might."
    );
    private readonly Option<int?> _bits = Flags.Count(
        "--adc-bits",
        "Give the receiver a converter of this many bits, which clips at full scale."
    );
    private readonly Option<bool> _swap = new("--swap-iq")
    {
        Description = "Swap I and Q at the receiver, which mirrors the spectrum.",
    };

    public ChannelFlags(Command command) =>
        Array.ForEach<Option>(
            [
                _model,
                _snr,
                _cellSnr,
                _trace,
                _step,
                _spread,
                _echoDelay,
                _echoLevel,
                _doppler,
                _fadeEvery,
                _cfo,
                _clock,
                _seed,
                _amplifier,
                _txImage,
                _rxImage,
                _dc,
                _tone,
                _toneAt,
                _interference,
                _phaseNoise,
                _drift,
                _gain,
                _gainStep,
                _bits,
                _swap,
            ],
            command.Add
        );

    /// <exception cref="ArgumentException">An echo has a level and no delay.</exception>
    /// <exception cref="InvalidDataException">The trace or the channel's file cannot be read.</exception>
    public ChannelSettings Read(ParseResult parsed)
    {
        if (parsed.GetValue(_echoLevel) is not null && parsed.GetValue(_echoDelay) is null)
        {
            throw new ArgumentException("--echo-level needs --echo-delay");
        }

        if (parsed.GetValue(_cellSnr) is not null && (parsed.GetValue(_snr) is not null || parsed.GetValue(_trace) is not null))
        {
            throw new ArgumentException("--cell-snr takes the place of --snr and of --snr-trace: give one");
        }

        ChannelSettings defaults = AntennaFlags.Apply(parsed, ReadModel(parsed.GetValue(_model)));
        return defaults with
        {
            SnrDb = parsed.GetValue(_snr) ?? parsed.GetValue(_cellSnr) ?? defaults.SnrDb,
            CellSnrDb = parsed.GetValue(_cellSnr),
            SnrTrace = parsed.GetValue(_trace) is { } path ? SnrTraceFile.Read(path) : null,
            EchoDelayUs = parsed.GetValue(_echoDelay),
            EchoLevelDb = parsed.GetValue(_echoLevel) ?? defaults.EchoLevelDb,
            InterferenceDb = parsed.GetValue(_interference),
            AmplifierSmoothness = parsed.GetValue(_amplifier),
            SnrStepDb = parsed.GetValue(_step) ?? 0,
            DelaySpreadNs = parsed.GetValue(_spread) ?? defaults.DelaySpreadNs,
            DopplerHz = parsed.GetValue(_doppler) ?? 0,
            FadeEvery = parsed.GetValue(_fadeEvery) ?? defaults.FadeEvery,
            CfoHz = parsed.GetValue(_cfo) ?? 0,
            ClockPpm = parsed.GetValue(_clock) ?? 0,
            Seed = parsed.GetValue(_seed) ?? defaults.Seed,
            Impairments = new Impairments
            {
                TxImageDb = parsed.GetValue(_txImage),
                RxImageDb = parsed.GetValue(_rxImage),
                DcDb = parsed.GetValue(_dc),
                ToneDb = parsed.GetValue(_tone),
                ToneHz = parsed.GetValue(_toneAt) ?? defaults.Impairments.ToneHz,
                PhaseNoiseHz = parsed.GetValue(_phaseNoise) ?? 0,
                CfoDriftHzPerS = parsed.GetValue(_drift) ?? 0,
                GainDb = parsed.GetValue(_gain) ?? 0,
                GainStepDb = parsed.GetValue(_gainStep) ?? 0,
                AdcBits = parsed.GetValue(_bits),
                SwapIq = parsed.GetValue(_swap),
            },
        };
    }

    private static ChannelSettings ReadModel(string? word)
    {
        if (word is null)
        {
            return new ChannelSettings();
        }

        if (Models.TryGetValue(word, out ChannelModel model))
        {
            return new ChannelSettings { Model = model };
        }

        return ChannelFile.HasName(word)
            ? new ChannelSettings().Replaying(ChannelFile.Read(word))
            : throw new ArgumentException(
                $"--channel takes one of {string.Join(", ", Models.Keys)}, or a .npz or .npy file, not '{word}'"
            );
    }
}
