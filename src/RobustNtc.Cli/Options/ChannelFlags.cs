using System.CommandLine;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Sounding;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that set the emulated channel and the faults of its radios. Each description ends with its default.</summary>
internal sealed class ChannelFlags
{
    private static readonly Dictionary<string, ChannelModel> Models = Enum.GetValues<ChannelModel>()
        .ToDictionary(ChannelSettings.NameOf, StringComparer.OrdinalIgnoreCase);

    private readonly Option<string?> _model = Flags.Text(
        "--channel",
        "name",
        $"The fading model (tdl-c). One of {string.Join(", ", Models.Keys)}; or X.npz or X.npy, whose fades are played in turn"
    );

    private readonly Option<double?> _snr = Flags.Number("--snr", "dB", "Sent power over the noise in the sampled band (10)");
    private readonly Option<double?> _cellSnr = Flags.Number(
        "--cell-snr",
        "dB",
        "In place of --snr: over the used subcarriers alone, as papers define it"
    );
    private readonly Option<string?> _trace = Flags.Text(
        "--snr-trace",
        "file",
        "CSV rows of seconds and dB, joined by straight lines and repeated, in place of --snr"
    );
    private readonly Option<double?> _step = Flags.Number(
        "--snr-step",
        "dB",
        "Each picture meets this much more SNR than its sounding did, such as -6"
    );
    private readonly Option<double?> _spread = Flags.Number("--delay-spread", "ns", "Delay spread (300)");
    private readonly Option<double?> _echoDelay = Flags.Number(
        "--echo-delay",
        "us",
        "Add one echo this long after the first path"
    );
    private readonly Option<double?> _echoLevel = Flags.Number(
        "--echo-level",
        "dB",
        "That echo's power over all the other paths' (-10)"
    );
    private readonly Option<double?> _doppler = Flags.Number(
        "--doppler",
        "Hz",
        "The largest Doppler shift, in place of block fading"
    );
    private readonly Option<int?> _fadeEvery = Flags.Count("--fade-every", "A new block fade every N pictures (1)");
    private readonly Option<double?> _cfo = Flags.Number("--cfo", "Hz", "Carrier offset");
    private readonly Option<double?> _clock = Flags.Number("--clock-ppm", "ppm", "Sample clock offset");
    private readonly Option<int?> _seed = Flags.Count("--seed", "Chooses the fades and the noise (1)", lowest: 0);
    private readonly Option<double?> _amplifier = Flags.Number(
        "--amplifier",
        "",
        "The smoothness of Rapp's amplifier at the sender, such as 3. It saturates at full scale."
    );
    private readonly Option<double?> _txImage = Flags.Number("--tx-image", "dB", "The sender's IQ image, such as -25");
    private readonly Option<double?> _rxImage = Flags.Number("--rx-image", "dB", "The receiver's IQ image");
    private readonly Option<double?> _dc = Flags.Number("--dc", "dB", "DC offset, relative to the signal");
    private readonly Option<double?> _tone = Flags.Number("--tone", "dB", "An interfering tone, relative to the signal");
    private readonly Option<double?> _toneAt = Flags.Number(
        "--tone-offset",
        "Hz",
        "The tone's distance from the carrier (500kHz)"
    );
    private readonly Option<double?> _interference = Flags.Number(
        "--interference",
        "dB",
        "Continuous white noise from one source that fades on its own, relative to the signal"
    );
    private readonly Option<double?> _phaseNoise = Flags.Number("--phase-noise", "Hz", "The oscillators' linewidth");
    private readonly Option<double?> _drift = Flags.Number("--cfo-drift", "Hz/s", "How fast the carrier offset drifts");
    private readonly Option<double?> _gain = Flags.Number("--gain", "dB", "The gain ahead of the receiver's converter");
    private readonly Option<double?> _gainStep = Flags.Number(
        "--gain-step",
        "dB",
        "The gain steps down and up by this, every 7 ms"
    );
    private readonly Option<int?> _bits = Flags.Count("--adc-bits", "The receiver's converter, which clips at full scale");
    private readonly Option<bool> _swap = new("--swap-iq") { Description = "Swap I and Q, which mirrors the spectrum" };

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
