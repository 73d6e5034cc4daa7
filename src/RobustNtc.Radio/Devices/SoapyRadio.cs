using System.Collections.Concurrent;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>An open radio and its two streams. Each direction is set from the profile when its stream is opened.</summary>
internal sealed class SoapyRadio : IDisposable
{
    // A driver may log the same kind of fault without end.
    private const int MaxDriverNotes = 20;

    private readonly SoapyDevice _device;
    private readonly DriverHabits _habits;
    private readonly RadioProfile _profile;
    private readonly double _frequencyHz;
    private readonly Action<string> _note;
    private readonly ConcurrentDictionary<string, bool> _driverNotes = new();
    private readonly Dictionary<string, object> _readBack = [];

    // Each channel of the directions that have been opened.
    private readonly Dictionary<Direction, ChainSetup[]> _chains = [];
    private Turnstile? _turnstile;
    private (Direction Direction, double Hz)? _return;
    private RadioSink? _sink;
    private RadioSource? _source;

    /// <param name="frequencyHz">The carrier.</param>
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
            _habits = DriverHabits.Of(profile, _device);
        }
        catch
        {
            _device?.Dispose();
            Soapy.Warned -= NoteFromDriver;
            throw;
        }
    }

    /// <summary>The grid, and the rate that the profile asks for. Each stream has its own, with the rate that the radio took.</summary>
    public AirInterface Air { get; }

    /// <summary>How often samples were lost on RX, and how often TX ran dry inside a burst.</summary>
    public (int Overflows, int Underflows) Faults => (_source?.Overflows ?? 0, _sink?.Underflows ?? 0);

    /// <summary>The driver has complained of calibrating the transmitter. A Lime's tells of that in no other way, and sends all the same.</summary>
    public bool FailedTxCalibration =>
        _driverNotes.Keys.Any(note => note.Contains("tx calibration", StringComparison.OrdinalIgnoreCase));

    /// <summary>Known once a stream is open, if the driver tells it.</summary>
    public string? Serial => _readBack.GetValueOrDefault("serial") as string;

    /// <summary>For the report: how the radio was asked to be set, and what it says that it was set to.</summary>
    public object Description =>
        new
        {
            Profile = _profile,
            FrequencyHz = _frequencyHz,
            ReadBack = _readBack,
        };

    /// <summary>Sets the transmit side. Nothing is sent until the sink is started.</summary>
    /// <exception cref="InvalidDataException">The radio cannot transmit, or not on so many antennas.</exception>
    public RadioSink OpenSink()
    {
        ChainProfile chain = Require(Direction.Tx, _profile.Tx, "transmit");
        AirInterface air = Configure(Direction.Tx, chain);
        _sink = new RadioSink(OpenStream(Direction.Tx, chain), chain, _habits, air, _note)
        {
            IsTimed = NeedsTimedStart(air),
            Turnstile = _turnstile,
        };
        Settle();
        return _sink;
    }

    /// <summary>Sets the receive side. Samples come once the source is started.</summary>
    /// <exception cref="InvalidDataException">The radio cannot receive, or not on so many antennas.</exception>
    public RadioSource OpenSource()
    {
        ChainProfile chain = Require(Direction.Rx, _profile.Rx, "receive");
        AirInterface air = Configure(Direction.Rx, chain);
        _source = new RadioSource(OpenStream(Direction.Rx, chain), air, _note)
        {
            IsTimed = NeedsTimedStart(air),
            Turnstile = _turnstile,
        };
        Settle();
        return _source;
    }

    /// <summary>Sets both sides, for a station of a two-way link.</summary>
    /// <param name="replies">The direction in which replies pass this radio.</param>
    /// <param name="returnFrequencyHz">Their carrier. Null is that of the pictures.</param>
    /// <exception cref="InvalidDataException">The radio cannot both transmit and receive, or not as that needs.</exception>
    public RadioPort OpenPort(Direction replies, double? returnFrequencyHz)
    {
        if (returnFrequencyHz is { } hz)
        {
            SettingRange.Require("the return frequency", hz, 1e5, 1e11, "Hz");
            string? problem =
                _profile.HalfDuplex
                    ? $"the radio '{_profile.Name}' cannot send and receive at once, so it can have no return frequency"
                : Math.Abs(hz - _frequencyHz) < AirInterface.OccupiedHz(Air.Grid)
                    ? "the return frequency lies within the band of the pictures: move it, or leave it out"
                : null;
            _return = problem is null ? (replies, hz) : throw new InvalidDataException(problem);
        }

        _turnstile = _profile.HalfDuplex ? new Turnstile() : null;
        return new RadioPort(OpenSink(), OpenSource(), _turnstile, hasReturnFrequency: _return is not null);
    }

    /// <summary>The transmit side as a transmitter takes it.</summary>
    /// <param name="owned">Disposed of with the output.</param>
    public SampleOutput OpenOutput(IDisposable? owned = null)
    {
        RadioSink sink = OpenSink();
        return new SampleOutput(sink, sink.Air, owned);
    }

    /// <summary>The receive side as a receiver takes it.</summary>
    /// <param name="owned">Disposed of with the input.</param>
    public SampleInput OpenInput(IDisposable? owned = null)
    {
        RadioSource source = OpenSource();
        return new SampleInput(source, source.Air, owned);
    }

    /// <summary>In dB, for a direction that has been opened.</summary>
    public ValueRange GainRange(Direction direction) => _chains[direction][0].GainRange;

    /// <summary>Changes a gain while the streams run, and returns what the radio took.</summary>
    public double SetGain(Direction direction, double gainDb) => _chains[direction].Min(chain => chain.SetGain(gainDb));

    /// <summary>The same for the transmit side.</summary>
    public double SetTxGain(double gainDb) => SetGain(Direction.Tx, gainDb);

    public void Dispose()
    {
        _sink?.Dispose();
        _source?.Dispose();
        _device.Dispose();
        Soapy.Warned -= NoteFromDriver;
    }

    private int Antennas(Direction direction) => direction == Direction.Tx ? _profile.TxAntennas : _profile.RxAntennas;

    private bool NeedsTimedStart(AirInterface air) => air.Antennas > 1 && _profile.TwoChannels.NeedsTimedStart;

    private ChainProfile Require(Direction direction, ChainProfile? chain, string verb)
    {
        string radio = $"the radio '{_profile.Name}'";
        int channels = _device.Channels(direction);
        if (chain is null || channels == 0)
        {
            throw new InvalidDataException($"{radio} cannot {verb}");
        }

        if (Antennas(direction) > channels)
        {
            string otherWay = direction == Direction.Tx ? "--tx-antennas" : "--rx-antennas, or give rx a second --radio";
            throw new InvalidDataException($"{radio} has one channel to {verb} on: leave out {otherWay}");
        }

        if (Antennas(direction) > 1 && _profile.SampleRateHz > _profile.TwoChannels.MaxSampleRateHz)
        {
            throw new InvalidDataException(
                FormattableString.Invariant(
                    $"{radio} runs two channels at up to {_profile.TwoChannels.MaxSampleRateHz / 1e6} MS/s: give a lower --rate"
                )
            );
        }

        bool isSecondStream = (direction == Direction.Tx ? _source : (object?)_sink) is not null;
        if (isSecondStream && _profile.TwoChannels.NeedsEqualDirections && _profile.TxAntennas != _profile.RxAntennas)
        {
            throw new InvalidDataException(
                $"{radio} cannot have two channels in one direction and one in the other: give both --tx-antennas 2 and --rx-antennas 2, or name another with --rx-radio"
            );
        }

        return chain;
    }

    private SoapyStream OpenStream(Direction direction, ChainProfile chain)
    {
        var arguments = DeviceArguments.Parse(chain.StreamArguments);
        foreach (var (key, value) in DeviceArguments.Parse(_profile.TwoChannels.StreamArguments))
        {
            arguments[key] = value;
        }

        return _device.OpenStream(
            direction,
            Antennas(direction),
            _habits.WithStreamArguments(Antennas(direction) == 1 ? chain.StreamArguments : DeviceArguments.Join(arguments))
        );
    }

    private AirInterface Configure(Direction direction, ChainProfile chain)
    {
        _chains[direction] =
        [
            .. Enumerable
                .Range(0, Antennas(direction))
                .Select(channel => new ChainSetup(_device, _habits, direction, channel, _readBack, _note)),
        ];
        double frequencyHz = _return?.Direction == direction ? _return.Value.Hz : _frequencyHz;
        AirInterface[] channels = [.. _chains[direction].Select(setup => setup.Apply(_profile, chain, frequencyHz))];
        _readBack["hardware"] = _device.Hardware;
        Dictionary<string, string> info = _device.HardwareInfo();
        _readBack["hardware_info"] = info;
        if (SerialOf(info) is { } serial)
        {
            _readBack["serial"] = serial;
        }

        // A radio's channels share their sample rate, so the first speaks for both.
        return channels[0] with
        {
            Antennas = channels.Length,
        };
    }

    /// <summary>RX comes last, since a HackRF's directions share one amplifier and it is to receive without that of TX.</summary>
    private void Settle()
    {
        foreach (ChainSetup chain in _chains.OrderBy(side => side.Key == Direction.Rx).SelectMany(side => side.Value))
        {
            chain.Settle();
        }
    }

    /// <summary>Drivers name it in their own ways, such as mboard_serial. Where one has none, the serial that was asked for stands.</summary>
    private string? SerialOf(Dictionary<string, string> info) =>
        info.Concat(DeviceArguments.Parse(_profile.Device))
            .Where(fact => fact.Key.Contains("serial", StringComparison.OrdinalIgnoreCase) && fact.Value.Length > 0)
            .Select(fact => fact.Value)
            .FirstOrDefault();

    private void NoteFromDriver(string message)
    {
        bool isNew = _driverNotes.Count < MaxDriverNotes && _driverNotes.TryAdd(message, true);
        if (isNew)
        {
            _note($"the driver says: {message}");
        }
    }
}
