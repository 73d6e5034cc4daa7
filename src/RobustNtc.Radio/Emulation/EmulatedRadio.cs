using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>How an emulated radio keeps time.</summary>
internal enum Pace
{
    /// <summary>Samples pass as fast as they are made, and only while there are any. A run repeats exactly.</summary>
    Free,

    /// <summary>Samples pass at the sample rate, with noise between the bursts.</summary>
    RealTime,
}

/// <summary>Both ends of a radio link, with the channel emulator between them.</summary>
internal sealed class EmulatedRadio : ISampleSink, ISampleSource
{
    // A real-time receiver that is this far behind would have overrun a radio's buffers.
    private const double BufferSeconds = 0.25;

    private readonly SamplePipe _pipe = new(1 << 19);

    private readonly double _sampleRateHz;
    private readonly ConcurrentQueue<long> _burstStarts = new();
    private readonly object _heardSignal = new();
    private volatile ChannelEmulator _channel;
    private Iq[] _gap,
        _sent = [];
    private TimeSpan? _origin;
    private long _heard,
        _airPosition;
    private bool _writing,
        _reading;
    private volatile bool _fadeDue,
        _completed;

    public EmulatedRadio(ChannelSettings settings, AirInterface air, Pace pace)
    {
        Air = air;
        Settings = settings;
        IsLive = pace == Pace.RealTime;
        _sampleRateHz = air.Grid.SampleRateHz;
        Replace(settings);
    }

    public AirInterface Air { get; }

    /// <summary>Any thread may replace them. The SNR and the Doppler shift then follow from the next picture.</summary>
    public ChannelSettings Settings { get; set; }

    public bool IsLive { get; }

    public double SnrDb
    {
        get => _channel.SnrDb;
        set => _channel.SnrDb = value;
    }

    public int Overflows { get; private set; }

    private long Now => _origin is { } origin ? (long)((Clock.Now - origin).TotalSeconds * _sampleRateHz) : 0;

    /// <summary>Starts another channel. The transmitter calls it, between bursts.</summary>
    [MemberNotNull(nameof(_channel), nameof(_gap))]
    public void Replace(ChannelSettings settings)
    {
        _channel = new ChannelEmulator(settings, _sampleRateHz, Air.Power);
        _gap = new Iq[AirInterface.GapSamples + _channel.Tail];
    }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        if (!_writing && IsLive)
        {
            _burstStarts.Enqueue(Now);
        }

        _writing = true;
        if (!_pipe.Write(samples))
        {
            throw new OperationCanceledException();
        }
    }

    public void EndBurst(string label)
    {
        Write(_gap);
        _writing = false;
        _pipe.Mark(StreamMark.BurstEnd);
    }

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
            while (_heard < _pipe.Written)
            {
                Monitor.Wait(_heardSignal);
            }
        }
    }

    /// <summary>Gives what is written next a fade of its own.</summary>
    public void NewFade()
    {
        WaitUntilHeard();
        _fadeDue = true;
    }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        // The receiver is back for more, so it is done with all that it was given.
        SetHeard(_pipe.Taken);
        if (_sent.Length == 0)
        {
            (_sent, _origin) = (new Iq[destination.Length - (8 * ChannelEmulator.Block)], Clock.Now);
        }

        var (count, mark) = IsLive ? TakeInTime(cancel) : _pipe.Read(_sent, cancel);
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

    /// <summary>No sample comes before its time, and no burst starts before it was written.</summary>
    private (int Count, StreamMark Mark) TakeInTime(CancellationToken cancel)
    {
        while (Now - _airPosition < 4 * ChannelEmulator.Block)
        {
            cancel.ThrowIfCancellationRequested();
            Thread.Sleep(1);
        }

        long now = Now;
        int due = (int)Math.Min(_sent.Length, now - _airPosition);
        bool completed = _completed,
            waiting = _burstStarts.TryPeek(out long start);
        if (_reading || (waiting && start <= _airPosition && _burstStarts.TryDequeue(out _)))
        {
            var (count, mark) = _pipe.Read(_sent.AsSpan(0, due), cancel);
            (_airPosition, _reading) = (_airPosition + count, mark == StreamMark.None);
            return (count, mark);
        }

        long silence = (waiting ? Math.Min(start, now) : now) - _airPosition;
        if (now - _airPosition > BufferSeconds * _sampleRateHz)
        {
            (_airPosition, Overflows) = (_airPosition + silence, Overflows + 1);
            return (0, StreamMark.Gap);
        }

        int idle = (int)Math.Min(due, silence);
        Array.Clear(_sent, 0, idle);
        _airPosition += idle;
        return (idle, completed && !waiting ? StreamMark.End : StreamMark.None);
    }

    private void SetHeard(long position)
    {
        lock (_heardSignal)
        {
            if (position > _heard && (_heard = position) >= _pipe.Written)
            {
                Monitor.PulseAll(_heardSignal);
            }
        }
    }
}
