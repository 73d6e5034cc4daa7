using System.CommandLine;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a radio and adjust its profile. The rate and FFT size serve for recordings too.</summary>
internal sealed class RadioFlags
{
    private readonly Option<string?> _radio = Flags.Text(
        "--radio",
        "profile",
        "A profile's name or file, or SoapySDR arguments such as driver=uhd"
    );
    private readonly Option<string?> _device = Flags.Text(
        "--device",
        "arguments",
        "More SoapySDR arguments for the profile, such as serial=31A2"
    );
    private readonly Option<double?> _txGain = Flags.Number("--tx-gain", "dB", "In place of the profile's TX gain");
    private readonly Option<double?> _rxGain = Flags.Number("--rx-gain", "dB", "In place of the profile's RX gain");

    public RadioFlags(Command command) =>
        Array.ForEach<Option>([_radio, _device, Frequency, Rate, FftSize, _txGain, _rxGain], command.Add);

    public Option<double?> Frequency { get; } = Flags.Number("--frequency", "Hz", "The carrier, such as 2.45GHz");

    public Option<double?> Rate { get; } =
        Flags.Number("--rate", "Hz", "The sample rate: 1.92MHz or a whole multiple (the profile's, or 15.36MHz)");

    public Option<int?> FftSize { get; } =
        Flags.Count("--fft-size", "512, 256, 128 or 64; both ends must agree (the profile's, or the most that fits the rate)");

    /// <summary>Null if no radio was named.</summary>
    public RadioProfile? Read(ParseResult parsed)
    {
        RadioProfile? profile = parsed.GetValue(_radio) is { } name ? Adjust(parsed, ProfileFile.Resolve(name)) : null;
        return parsed.GetValue(_device) is { } more ? profile?.WithDevice(more) : profile;
    }

    public RadioProfile Adjust(ParseResult parsed, RadioProfile profile)
    {
        double rate = parsed.GetValue(Rate) ?? profile.SampleRateHz;
        return profile with
        {
            SampleRateHz = rate,
            FftSize = AirInterface
                .For(rate, parsed.GetValue(FftSize) ?? (parsed.GetValue(Rate) is null ? profile.FftSize : null))
                .Grid.Size,
            Tx = profile.Tx is { } tx ? tx with { GainDb = parsed.GetValue(_txGain) ?? tx.GainDb } : null,
            Rx = profile.Rx is { } rx ? rx with { GainDb = parsed.GetValue(_rxGain) ?? rx.GainDb } : null,
        };
    }

    /// <exception cref="ArgumentException">None was given.</exception>
    public double RequireFrequency(ParseResult parsed) =>
        parsed.GetValue(Frequency)
        ?? throw new ArgumentException("a radio needs --frequency: nothing is tuned or sent without one");
}
