using System.Collections.Concurrent;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using SoapySDRSharp;
using static System.FormattableString;

namespace RobustNtc.Radio.Devices;

/// <summary>An open radio, set from its profile. Every setting is read back, and a difference is reported.</summary>
internal sealed class SoapyRadio : IDisposable
{
    private const int MaxDriverNotes = 20;

    private readonly SoapyDevice _device;
    private readonly RadioProfile _profile;
    private readonly double _frequencyHz;

    private readonly Action<string> _note;
    private readonly ConcurrentDictionary<string, bool> _driverNotes = new();
    private RadioSink? _sink;
    private RadioSource? _source;

    /// <param name="note">Takes what the user should know, from any thread.</param>
    /// <exception cref="RadioAbsentException">There is no such radio.</exception>
    public SoapyRadio(RadioProfile profile, double frequencyHz, Action<string> note)
    {
        SettingRange.Require("the frequency", frequencyHz, 1e5, 1e11, "Hz");
        _profile = profile;
        _frequencyHz = frequencyHz;
        _note = note;
        Air = profile.Air();
        Soapy.Warned += NoteFromDriver;
        try
        {
            _device = Drivers.Open(profile);
        }
        catch
        {
            Soapy.Warned -= NoteFromDriver;
            throw;
        }
    }

    public AirInterface Air { get; }

    public (int Overflows, int Underflows) Faults => (_source?.Overflows ?? 0, _sink?.Underflows ?? 0);

    /// <summary>What the radio says that it was set to.</summary>
    public Dictionary<string, object> ReadBack { get; } = [];

    /// <summary>What the report records of this radio.</summary>
    public object Description =>
        new
        {
            Profile = _profile,
            FrequencyHz = _frequencyHz,
            ReadBack,
        };

    /// <summary>Sets the transmit side. Nothing is sent until a transmitter starts on it.</summary>
    public ISampleSink OpenSink()
    {
        ChainProfile chain = Configure(Direction.Tx, _profile.Tx);
        _sink = new RadioSink(
            _device.OpenStream(Direction.Tx, chain.StreamArguments),
            chain,
            _profile.SampleRateHz,
            Air.Oversampling,
            _note
        );
        return _sink;
    }

    /// <summary>Sets the receive side. Its stream starts with the receiver.</summary>
    public ISampleSource OpenSource()
    {
        ChainProfile chain = Configure(Direction.Rx, _profile.Rx);
        _source = new RadioSource(_device.OpenStream(Direction.Rx, chain.StreamArguments), _profile.SampleRateHz, _note);
        return _source;
    }

    public void Dispose()
    {
        _sink?.Dispose();
        _source?.Dispose();
        _device.Dispose();
        Soapy.Warned -= NoteFromDriver;
    }

    private ChainProfile Configure(Direction direction, ChainProfile? chain)
    {
        string side = direction == Direction.Tx ? "TX" : "RX";
        if (chain is null || !_device.Has(direction))
        {
            throw new InvalidDataException(
                $"the radio '{_profile.Name}' cannot {(direction == Direction.Tx ? "transmit" : "receive")}"
            );
        }

        // The gain goes first, so that the transmitter is never on at whatever the last program left; and again once it is tuned.
        ValueRange range = _device.GainRange(direction);
        double gain = chain.GainDb ?? (direction == Direction.Tx ? range.Minimum : (range.Minimum + range.Maximum) / 2);
        _device.SetGain(direction, gain);
        Compare("clock source", _profile.ClockSource, _device.SetClockSource);
        double rate = _device.SetSampleRate(direction, _profile.SampleRateHz);
        if (!(Math.Abs((rate / _profile.SampleRateHz) - 1) < 1e-4))
        {
            throw new IOException(
                Invariant(
                    $"the radio does not support {_profile.SampleRateHz / 1e6} MS/s, and offered {rate / 1e6} MS/s: use a profile with a lower rate and FFT size"
                )
            );
        }

        // Some drivers pick a filter when the rate is set, so the bandwidth comes after it.
        Compare($"{side} sample rate", _profile.SampleRateHz, _ => rate, 1, "Hz");
        Compare(
            $"{side} bandwidth",
            chain.BandwidthHz,
            hertz => _device.SetBandwidth(direction, hertz),
            0.01 * (chain.BandwidthHz ?? 0),
            "Hz"
        );
        Compare(
            $"{side} frequency",
            _frequencyHz,
            hertz => _device.SetFrequency(direction, hertz, chain.TuneArguments),
            100,
            "Hz"
        );
        if (direction == Direction.Tx && !(Math.Abs((double)ReadBack["tx_frequency"] - _frequencyHz) < 1e5))
        {
            throw new IOException("the radio did not tune to the frequency that was named, so nothing is sent");
        }

        Compare($"{side} antenna", chain.Antenna, name => _device.SetAntenna(direction, name));
        Compare($"{side} gain", gain, decibels => _device.SetGain(direction, decibels), 0.3, "dB");
        ReadBack["hardware"] = _device.Hardware;
        return chain;
    }

    private void Compare(string what, double? asked, Func<double, double> set, double tolerance, string unit)
    {
        if (
            asked is { } value
            && set(value) is var got
            && Record(what, double.IsFinite(got) ? got : 0)
            && !(Math.Abs(got - value) <= tolerance)
        )
        {
            _note(Invariant($"the {what} was set to {value} {unit}, and the radio has {got} {unit}"));
        }
    }

    private void Compare(string what, string? asked, Func<string, string> set)
    {
        if (asked is not null && set(asked) is var got && Record(what, got) && got != asked)
        {
            _note($"the {what} was set to '{asked}', and the radio has '{got}'");
        }
    }

    private bool Record(string what, object value) => ReadBack.TryAdd(what.Replace(' ', '_').ToLowerInvariant(), value);

    private void NoteFromDriver(string message)
    {
        if (_driverNotes.Count < MaxDriverNotes && _driverNotes.TryAdd(message, true))
        {
            _note($"the driver says: {message}");
        }
    }
}
