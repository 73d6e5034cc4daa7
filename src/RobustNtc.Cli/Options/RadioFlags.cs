using System.CommandLine;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a radio and adjust its profile. The frequency, rate and FFT size serve for recordings too.</summary>
internal sealed class RadioFlags
{
    private readonly Option<string?> _radio = Flags.Text(
        "--radio",
        "profile",
        "The radio: a profile that rntc devices lists, a profile's file, or SoapySDR arguments such as driver=uhd."
    );

    public RadioFlags(Command command) =>
        Array.ForEach<Option>([_radio, Device, Frequency, Rate, FftSize, TxGain, RxGain], command.Add);

    public Option<string?> Device { get; } =
        Flags.Text("--device", "arguments", "More SoapySDR arguments for the radio, such as serial=31A2.");

    public Option<double?> Frequency { get; } =
        Flags.Number("--frequency", "Hz", "The carrier frequency, such as 2.45GHz. No radio is tuned without it.");

    public Option<double?> Rate { get; } =
        Flags.Number(
            "--rate",
            "Hz",
            "The sample rate of the radio or of a raw file, from 1.54MHz "
                + "up. Without it, the rate is the profile's, or else 15.36MHz."
        );

    public Option<int?> FftSize { get; } =
        Flags.Count(
            "--fft-size",
            "The FFT size: 512, 256, 128 or 64. Both ends must use the same. "
                + "Without it, the size is the profile's, or one that fits --rate."
        );

    public Option<double?> TxGain { get; } = Flags.Number("--tx-gain", "dB", "The transmit gain. Default: the profile's.");

    public Option<double?> RxGain { get; } = Flags.Number("--rx-gain", "dB", "The receive gain. Default: the profile's.");

    /// <summary>The profile of --radio with every flag applied. Null if no radio was named.</summary>
    /// <exception cref="ArgumentException">A flag is out of range, whether a radio was named or not.</exception>
    public RadioProfile? Read(ParseResult parsed) =>
        Named(parsed) is { } profile ? Adjust(parsed, profile.WithDevice(parsed.GetValue(Device) ?? "")) : null;

    /// <summary>Lets --radio and --device be given twice, for <see cref="ReadEach"/>.</summary>
    public void AllowTwoRadios() => Array.ForEach([_radio, Device], Flags.AllowTwice);

    /// <summary>As <see cref="Read"/> for none, one or two radios. A flag that is given once holds for both.</summary>
    /// <exception cref="ArgumentException">Two that are named are the same one.</exception>
    public RadioProfile[] ReadEach(ParseResult parsed)
    {
        string[] names = Flags.Each(parsed, _radio),
            devices = Flags.Each(parsed, Device) is { Length: > 0 } given ? given : [""];
        if (names.Length == 0 || Math.Max(names.Length, devices.Length) == 1)
        {
            return Read(parsed) is { } only ? [only] : [];
        }

        RadioProfile first = Adjust(parsed, ProfileFile.Resolve(names[0]).WithDevice(devices[0])),
            second = Adjust(parsed, ProfileFile.Resolve(names[^1]).WithDevice(devices[^1]));
        if (first.Device == second.Device)
        {
            throw new ArgumentException(
                "both radios are the same one: tell them apart, as in --device serial=1 --device serial=2"
            );
        }

        // Both take the narrower grid, and the faster radio resamples.
        int fftSize = Math.Min(first.FftSize, second.FftSize);
        return [first.At(first.SampleRateHz, fftSize), second.At(second.SampleRateHz, fftSize)];
    }

    /// <summary>The profile of --radio as its file has it. Null if no radio was named.</summary>
    /// <inheritdoc cref="Read" path="/exception"/>
    public RadioProfile? Named(ParseResult parsed)
    {
        SettingRange.Require("the frequency", parsed.GetValue(Frequency) ?? 0, 0, 1e12, "Hz");
        return parsed.GetValue(_radio) is { } name ? ProfileFile.Resolve(name) : null;
    }

    /// <summary>Applies the rate, the FFT size and the gains.</summary>
    /// <exception cref="InvalidDataException">The rate cannot hold the FFT size.</exception>
    public RadioProfile Adjust(ParseResult parsed, RadioProfile profile)
    {
        // The profile's FFT size goes with the profile's rate only.
        double? rateHz = parsed.GetValue(Rate);
        int? fftSize = parsed.GetValue(FftSize) ?? (rateHz is null ? profile.FftSize : null);
        profile = profile.At(rateHz ?? profile.SampleRateHz, AirInterface.For(rateHz ?? profile.SampleRateHz, fftSize).Grid.Size);
        return profile with
        {
            FftSizeIsOpen = fftSize is null,
            Tx = profile.Tx is { } tx ? tx with { GainDb = parsed.GetValue(TxGain) ?? tx.GainDb } : null,
            Rx = profile.Rx is { } rx ? rx with { GainDb = parsed.GetValue(RxGain) ?? rx.GainDb } : null,
        };
    }

    public bool NamesRate(ParseResult parsed) => (parsed.GetValue(Rate) ?? parsed.GetValue(FftSize)) is not null;

    /// <summary>Where there is no profile: --rate, or else the own rate of the grid of --fft-size or of the widest.</summary>
    public double RateWithoutProfile(ParseResult parsed) =>
        parsed.GetValue(Rate) ?? ((parsed.GetValue(FftSize) ?? Grid.Air[0].Size) * Grid.SpacingHz);

    /// <exception cref="ArgumentException">None was given.</exception>
    public double RequireFrequency(ParseResult parsed) =>
        parsed.GetValue(Frequency)
        ?? throw new ArgumentException("a radio needs --frequency: nothing is tuned or sent without one");
}
