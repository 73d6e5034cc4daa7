using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>How an emulated radio keeps time.</summary>
internal enum Pace
{
    /// <summary>Samples pass as fast as they are made, and time passes only with them. A run repeats exactly.</summary>
    Free,

    /// <summary>Samples pass at the sample rate by the wall clock, with noise between the bursts.</summary>
    RealTime,
}

/// <summary>Both ends of a radio link, with the channel emulator between them.</summary>
/// <remarks>
/// The transmitter's thread writes bursts into a pipe. The receiver's thread reads them, and runs the emulator as it does. So the
/// transmitter's thread may change the channel only after <see cref="WaitUntilHeard"/>.
/// </remarks>
internal sealed class EmulatedRadio : ISampleSink, ISampleSource
{
    // A real-time receiver that is this far behind would have overrun a radio's buffers.
    private const double BufferSeconds = 0.25;

    // In real time, the receiver sleeps until so many samples are due.
    private const int MinReadSamples = 4 * ChannelEmulator.Block;

    // The emulator may give out this many more samples than it was given, from those that it held back.
    private const int OutputHeadroom = 8 * ChannelEmulator.Block;

    // A burst is handed over in pieces of about a radio's buffer. Noise can wait for longer.
    private static readonly TimeSpan BurstNap = TimeSpan.FromMilliseconds(0.1),
        IdleNap = TimeSpan.FromMilliseconds(0.8);

    private readonly SamplePipe _pipe = new(1 << 19);
    private readonly ChannelSettings _initial;
    private readonly double _sampleRateHz;
    private readonly int _txAntennas;

    // Shared by the two threads. Positions count samples on air since the start, silence included.
    private readonly ConcurrentQueue<long> _burstStartPositions = new();
    private readonly object _heardSignal = new();
    private long _heardSamples;
    private long _lastWrittenPosition;
    private volatile ChannelEmulator _channel;
    private volatile bool _fadeDue;
    private volatile bool _completed;
    private volatile bool _listening;
    private TimeSpan _wallClockOrigin;

    // The transmitter's thread alone uses these. The gap's zeros follow each burst, and push all of it through the emulator.
    private Iq[] _gap;
    private bool _writingBurst;

    // The receiver's thread alone uses these.
    private Iq[] _sent = [];
    private long _airPosition;
    private bool _readingBurst;

    /// <param name="air">The emulator runs at the rate of its grid, with no oversampling.</param>
    /// <exception cref="ArgumentException">A setting is out of range.</exception>
    public EmulatedRadio(ChannelSettings settings, AirInterface air, Pace pace)
    {
        Air = new AirInterface(air.Grid, air.BackoffDb);
        Settings = settings;
        IsLive = pace == Pace.RealTime;
        _initial = settings;
        _sampleRateHz = air.Grid.SampleRateHz;
        _txAntennas = settings.TxAntennas;
        _channel = new ChannelEmulator(settings, _sampleRateHz, Air.Power);
        _gap = NewGap();
    }

    /// <summary>As one antenna has it. The settings say how many each end has.</summary>
    public AirInterface Air { get; }

    /// <summary>Any thread may replace them. The SNR and the Doppler shift then follow from the next picture.</summary>
    public ChannelSettings Settings { get; set; }

    public bool IsLive { get; }

    /// <summary>How often a real-time receiver fell so far behind that samples were skipped.</summary>
    public int Overflows { get; private set; }

    /// <summary>The time on air since the start, as the transmitter sees it.</summary>
    public TimeSpan Now => TimeOf(IsLive ? WallClockPosition : _pipe.Written / _txAntennas);

    /// <summary>When the last burst ended. It holds from <see cref="WaitUntilHeard"/> until more is sent or time is passed.</summary>
    public TimeSpan LastBurstEnd => TimeOf(Volatile.Read(ref _lastWrittenPosition) - (_gap.Length / _txAntennas));

    /// <summary>The position that the wall clock has reached. It starts with the receiver's first read.</summary>
    private long WallClockPosition => _listening ? (long)((Clock.Now - _wallClockOrigin).TotalSeconds * _sampleRateHz) : 0;

    /// <summary>Sets the mean SNR. A trace is shifted by as much as this differs from the first settings' SNR.</summary>
    public void SetSnr(double snrDb) => _channel.SnrOffsetDb = snrDb - _initial.SnrDb;

    /// <summary>Starts the channel anew with another Doppler shift. An SNR trace goes on from where it was.</summary>
    public void Restart(double dopplerHz)
    {
        _channel = new ChannelEmulator(_initial with { DopplerHz = dopplerHz }, _sampleRateHz, Air.Power)
        {
            Position = _channel.Position,
        };
        _gap = NewGap();
    }

    /// <summary>Gives what is written next a fade of its own.</summary>
    public void NewFade() => _fadeDue = true;

    public void Write(ReadOnlySpan<Iq> samples)
    {
        if (!_writingBurst && IsLive)
        {
            _burstStartPositions.Enqueue(WallClockPosition);
        }

        _writingBurst = true;
        if (!_pipe.Write(samples))
        {
            throw new ReaderStoppedException();
        }
    }

    public void EndBurst(string label)
    {
        Write(_gap);
        _writingBurst = false;
        _pipe.Mark(StreamMark.BurstEnd);
    }

    /// <summary>Sends nothing until a time. The channel goes on moving, and the receiver hears noise.</summary>
    public void PassTimeUntil(TimeSpan time)
    {
        if (time <= Now)
        {
            return;
        }

        if (IsLive)
        {
            Clock.WaitUntil(Clock.Now + (time - Now), CancellationToken.None);
            return;
        }

        long end = _txAntennas * (long)Math.Ceiling(time.TotalSeconds * _sampleRateHz);
        while (_pipe.Written < end)
        {
            Write(_gap.AsSpan(0, (int)Math.Min(_gap.Length, end - _pipe.Written)));
        }

        WaitUntilHeard();
    }

    public void IdleUntil(TimeSpan time) => PassTimeUntil(time);

    public void Complete()
    {
        _pipe.CompleteWriting();
        _completed = true;
    }

    /// <summary>Frees a transmitter that waits for a receiver which has stopped.</summary>
    public void StopReading()
    {
        _pipe.CompleteReading();
        SetHeard(long.MaxValue);
    }

    /// <summary>Returns once the receiver has demodulated everything written so far.</summary>
    public void WaitUntilHeard()
    {
        lock (_heardSignal)
        {
            while (_heardSamples < _pipe.Written)
            {
                Monitor.Wait(_heardSignal);
            }
        }
    }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        // The receiver is back for more, so it is done with all that it was given.
        SetHeard(_pipe.Taken);
        if (!_listening)
        {
            _sent = new Iq[_txAntennas * ((destination.Length / _initial.RxAntennas) - OutputHeadroom)];
            _wallClockOrigin = Clock.Now;
            _listening = true;
        }

        var (count, mark) = IsLive ? TakeInRealTime(cancel) : TakeWritten(_sent.Length / _txAntennas, cancel);
        if (_fadeDue && (count > 0 || IsLive))
        {
            _fadeDue = false;
            _channel.NewFade();
        }

        int floats = _channel.Process(
            MemoryMarshal.Cast<Iq, float>(_sent.AsSpan(0, count)),
            MemoryMarshal.Cast<Iq, float>(destination)
        );
        return (floats / 2, mark);
    }

    private Iq[] NewGap() => new Iq[_txAntennas * (AirInterface.GapSamples + _channel.Tail)];

    private TimeSpan TimeOf(long position) => TimeSpan.FromSeconds(position / _sampleRateHz);

    /// <summary>Moves up to so many samples of each transmit antenna into <see cref="_sent"/>.</summary>
    private (int Count, StreamMark Mark) TakeWritten(int maxSamples, CancellationToken cancel)
    {
        var (count, mark) = _pipe.Read(_sent.AsSpan(0, _txAntennas * maxSamples), cancel);
        _airPosition += count / _txAntennas;
        Volatile.Write(ref _lastWrittenPosition, _airPosition);
        return (count, mark);
    }

    /// <summary>Fills <see cref="_sent"/> with burst or silence. No sample comes before its time, nor a burst before it was written.</summary>
    private (int Count, StreamMark Mark) TakeInRealTime(CancellationToken cancel)
    {
        while (WallClockPosition - _airPosition < MinReadSamples)
        {
            cancel.ThrowIfCancellationRequested();
            Clock.Nap(_readingBurst || !_burstStartPositions.IsEmpty ? BurstNap : IdleNap);
        }

        long now = WallClockPosition;
        int due = (int)Math.Min(_sent.Length / _txAntennas, now - _airPosition);

        // In this order, so that a last burst which is written between the two reads is not missed.
        bool completed = _completed;
        bool burstWaiting = _burstStartPositions.TryPeek(out long burstStart);
        if (!_readingBurst && burstWaiting && burstStart <= _airPosition)
        {
            _burstStartPositions.TryDequeue(out _);
            _readingBurst = true;
        }

        if (_readingBurst)
        {
            var (count, mark) = TakeWritten(due, cancel);
            _readingBurst = mark == StreamMark.None;
            return (count, mark);
        }

        long silence = (burstWaiting ? Math.Min(burstStart, now) : now) - _airPosition;
        if (now - _airPosition > BufferSeconds * _sampleRateHz)
        {
            _airPosition += silence;
            _channel.Position += silence;
            Overflows++;
            return (0, StreamMark.Gap);
        }

        int zeros = (int)Math.Min(due, silence);
        Array.Clear(_sent, 0, _txAntennas * zeros);
        _airPosition += zeros;
        return (_txAntennas * zeros, completed && !burstWaiting ? StreamMark.End : StreamMark.None);
    }

    private void SetHeard(long samples)
    {
        lock (_heardSignal)
        {
            if (samples <= _heardSamples)
            {
                return;
            }

            _heardSamples = samples;
            if (_heardSamples >= _pipe.Written)
            {
                Monitor.PulseAll(_heardSignal);
            }
        }
    }
}
