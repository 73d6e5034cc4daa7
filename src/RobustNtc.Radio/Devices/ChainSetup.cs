using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using SoapySDRSharp;
using static System.FormattableString;

namespace RobustNtc.Radio.Devices;

/// <summary>
/// Sets one channel of a radio from its profile. A driver may report success and do nothing, so every setting is read back.
/// </summary>
/// <param name="readBack">Takes what the radio says of each setting, under a key such as tx_gain, or tx2_gain for a second channel.</param>
/// <param name="note">Told of each setting that did not take.</param>
internal sealed class ChainSetup(
    SoapyDevice device,
    DriverHabits habits,
    Direction direction,
    int channel,
    Dictionary<string, object> readBack,
    Action<string> note
)
{
    // A synthesiser's steps are finer than this.
    private const double FrequencyToleranceHz = 100;

    // A transmitter that is further than this from the frequency that was named is on another channel.
    private const double MistunedHz = 1e5;

    // Gains come in steps that few drivers state. None is known to be coarser than this.
    private const double CoarsestGainStepDb = 8;
    private const double GainToleranceDb = 0.3;

    private readonly HashSet<string> _noted = [];
    private double _gainDb;
    private double _bandwidthHz;

    // False where neither the profile nor the driver names a filter, so that the radio may well have none.
    private bool _expectsFilter;

    private string Side => (direction == Direction.Tx ? "TX" : "RX") + (channel == 0 ? "" : "2");

    /// <summary>Rounded, as the bladeRF's driver works it out in single precision.</summary>
    public ValueRange GainRange
    {
        get
        {
            ValueRange range = habits.HasHackRfGains ? HackRfGains.Range(direction) : device.GainRange(direction);
            return range with { Minimum = Math.Round(range.Minimum, 3), Maximum = Math.Round(range.Maximum, 3) };
        }
    }

    /// <summary>Sets what must come before the stream opens. Returns how the signal lies in it, at the rate that the radio took.</summary>
    /// <exception cref="IOException">The radio has no rate that holds the signal, or would send on another frequency.</exception>
    public AirInterface Apply(RadioProfile profile, ChainProfile chain, double frequencyHz)
    {
        // The gain goes first, so that the transmitter is never on at whatever the last program left; and again once it is tuned.
        ValueRange gains = GainRange;
        SetGain(chain.GainDb ?? (direction == Direction.Tx ? gains.Minimum : (gains.Minimum + gains.Maximum) / 2));
        if (profile.ClockSource is { } clock)
        {
            CheckName("clock source", clock, device.SetClockSource(clock));
        }

        AirInterface air = SetRate(profile, chain.TuneOffsetHz);
        ChooseFilter(profile, chain, air);
        Tune(frequencyHz - chain.TuneOffsetHz, chain.TuneArguments);
        if (chain.Antenna is { } antenna)
        {
            // "Auto" reads back as the socket that the driver chose.
            string chosen = device.SetAntenna(direction, channel, antenna);
            CheckName($"{Side} antenna", antenna.Equals("Auto", StringComparison.OrdinalIgnoreCase) ? chosen : antenna, chosen);
        }

        SetGain(_gainDb);
        return air with { BackoffDb = chain.BackoffDb, IsBackoffAuto = chain.IsBackoffAuto };
    }

    /// <summary>Sets the filter and the gain. Call it whenever a stream of the radio has opened, in either direction.</summary>
    /// <remarks>
    /// Setting a rate picks a HackRF's filter. Opening a stream may change a B210's master clock, which resets the filters of both
    /// directions. A bladeRF takes an RX gain only once its stream is open.
    /// </remarks>
    public void Settle()
    {
        SetFilter();
        ValueRange gains = GainRange;
        bool inRange = _gainDb >= gains.Minimum && _gainDb <= gains.Maximum;
        CheckNumber(
            "gain",
            _gainDb,
            SetGain(_gainDb),
            inRange ? Math.Max(gains.Step, CoarsestGainStepDb) : GainToleranceDb,
            "dB"
        );
    }

    /// <summary>Returns what the radio took.</summary>
    public double SetGain(double gainDb)
    {
        _gainDb = gainDb;
        if (!habits.HasHackRfGains)
        {
            return device.SetGain(direction, channel, gainDb);
        }

        var stages = HackRfGains.For(direction, gainDb);
        stages.Apply(device, direction, channel);
        return stages.NominalDb(direction);
    }

    private void ChooseFilter(RadioProfile profile, ChainProfile chain, AirInterface air)
    {
        AirInterface widest =
            direction == Direction.Rx && profile.FftSizeIsOpen
                ? AirInterface.Candidates(air.SampleRateHz, air.OffsetHz).MaxBy(candidate => candidate.Grid.Size) ?? air
                : air;
        ValueRange[] listed = device.BandwidthRanges(direction);
        _expectsFilter = chain.BandwidthHz is not null || listed.Length > 0;
        _bandwidthHz = FilterWidth.For(widest, chain.TuneArguments).Among(listed);
        if (chain.BandwidthHz < FilterWidth.For(air, chain.TuneArguments).LeastHz)
        {
            Note(Invariant($"the {Side} bandwidth of {chain.BandwidthHz} Hz would cut the signal, so {_bandwidthHz} Hz is used"));
        }
        else
        {
            _bandwidthHz = chain.BandwidthHz ?? _bandwidthHz;
        }
    }

    private void SetFilter()
    {
        try
        {
            double takenHz = device.SetBandwidth(direction, channel, _bandwidthHz);
            if (_expectsFilter || takenHz > 0)
            {
                CheckNumber("bandwidth", _bandwidthHz, takenHz, 0.01 * _bandwidthHz, "Hz");
            }
        }
        catch (SoapyException) when (!_expectsFilter)
        {
            // The radio has no filter to set.
        }
    }

    /// <summary>Asks for the profile's rate, and failing that for the lowest of the radio's own that holds the signal.</summary>
    private AirInterface SetRate(RadioProfile profile, double offsetHz)
    {
        double askedHz = profile.SampleRateHz;
        Grid grid = AirInterface.For(askedHz, profile.FftSize, offsetHz).Grid;
        double lowestHz = AirInterface.LowestRateHz(grid, offsetHz);
        double rateHz = TrySetRate(askedHz);
        if (!(rateHz >= lowestHz))
        {
            // A listed rate is a range of its own.
            double? listedHz = device
                .SampleRateRanges(direction)
                .Where(range => range.Maximum >= lowestHz)
                .Min(range => (double?)Math.Clamp(askedHz, Math.Min(range.Minimum, range.Maximum), range.Maximum));
            rateHz = listedHz is { } other ? device.SetSampleRate(direction, channel, other) : rateHz;
        }

        string offered = rateHz > 0 ? Invariant($", and offered {rateHz / 1e6} MS/s") : "";
        AirInterface air = AirInterface.TryFor(rateHz, grid, offsetHz)
            ?? throw new IOException(
                Invariant(
                    $"the radio does not support {askedHz / 1e6} MS/s{offered}, which cannot hold {grid.Size} points: give a lower --rate at both ends"
                )
            );
        Record($"{Side} sample rate", rateHz);
        if (channel == 0 && Math.Abs((rateHz / askedHz) - 1) >= AirInterface.RateTolerance)
        {
            Note(Invariant($"the radio runs {Side} at {rateHz / 1e6} MS/s, not {askedHz / 1e6}: the samples are resampled"));
        }

        return air;
    }

    /// <summary>Returns 0 if the driver refuses the rate, where another would pick one near it.</summary>
    private double TrySetRate(double rateHz)
    {
        try
        {
            return device.SetSampleRate(direction, channel, rateHz);
        }
        catch (SoapyException) when (!device.SampleRateRanges(direction).Any(r => rateHz >= r.Minimum && rateHz <= r.Maximum))
        {
            return 0;
        }
    }

    private void Tune(double askedHz, string arguments)
    {
        double tunedHz = device.SetFrequency(direction, channel, askedHz, arguments);
        CheckNumber("frequency", askedHz, tunedHz, FrequencyToleranceHz, "Hz");
        if (direction == Direction.Tx && !(Math.Abs(tunedHz - askedHz) < MistunedHz))
        {
            throw new IOException("the radio did not tune to the frequency that was named, so nothing is sent");
        }
    }

    private void CheckNumber(string setting, double asked, double got, double tolerance, string unit)
    {
        // The report is JSON, which has no NaN.
        Record($"{Side} {setting}", double.IsFinite(got) ? got : 0);
        if (!(Math.Abs(got - asked) < tolerance))
        {
            Note(Invariant($"the {Side} {setting} was set to {asked} {unit}, and the radio has {got} {unit}"));
        }
    }

    private void CheckName(string setting, string asked, string got)
    {
        // Both directions set the clock, and one note is enough.
        bool isNew = !readBack.ContainsKey(KeyOf(setting));
        Record(setting, got);
        if (isNew && got != asked)
        {
            Note($"the {setting} was set to '{asked}', and the radio has '{got}'");
        }
    }

    private void Note(string text)
    {
        if (_noted.Add(text))
        {
            note(text);
        }
    }

    private void Record(string setting, object value) => readBack[KeyOf(setting)] = value;

    private static string KeyOf(string setting) => setting.Replace(' ', '_').ToLowerInvariant();
}
