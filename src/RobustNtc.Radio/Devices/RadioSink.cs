using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Feeds a radio on a thread of its own. Every burst ends in zeros and is flushed, however the run ends.</summary>
/// <remarks>
/// A write only queues samples, and a driver's queue may hold seconds of them. SoapySDR cannot tell how full it is, so this keeps
/// its own account by the clock. One burst may fill the queue, which guards it against a stall of the host; the next is not planned
/// until the queue has nearly emptied, so that its channel report is fresh when it leaves.
/// </remarks>
internal sealed class RadioSink : ISampleSink, IDisposable
{
    // A burst starts once all of it, or this much, is in the pipe: the modulator then cannot be late.
    private const int HeadStartSamples = 1 << 20;

    // The account takes the radio's clock as this much slower than the host's, or an endless run would slowly fill the queue.
    private const double SlowClock = 1.0002;

    // A driver that sends whole blocks may have this many more in its USB transfers.
    private const int BlocksInFlight = 4;

    // The Pluto's driver returns +3 for a failed write, which looks like three samples taken. Chance never gives so many in a row.
    private const int PlutoFailure = 3;
    private const int MaxPlutoFailures = 32;

    /// <summary>A timed burst starts at least this long after it is written, which leaves its first samples time to reach the radio.</summary>
    public static readonly TimeSpan StartMargin = TimeSpan.FromMilliseconds(5);

    // What may be left in the queue when the next burst is planned: about the time that planning and modulating take.
    private static readonly TimeSpan ShortQueue = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan WriteTimeout = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestStall = TimeSpan.FromSeconds(3);

    // For the buffers in the radio itself, after the account says that the last sample has left.
    private static readonly TimeSpan DrainMargin = TimeSpan.FromMilliseconds(100);

    private readonly SoapyStream _stream;
    private readonly ChainProfile _chain;
    private readonly DriverHabits _habits;
    private readonly int _blockSamples;
    private readonly RateWatch _rate;
    private readonly UnderflowWatch _underflows;
    private readonly Iq[] _buffer;
    private readonly Iq[] _zeros;

    // Between the transmitter's thread and this one's.
    private readonly SamplePipe _pipe = new(2 * HeadStartSamples);
    private readonly SemaphoreSlim _burstReady = new(0);
    private readonly SemaphoreSlim _burstDone = new(0);
    private CancellationToken _abort;

    // The transmitter's thread: samples of this burst that have gone into the pipe.
    private long _burstSamples;

    // This one's: samples that the driver has taken, and when the last of them will have left.
    private long _sent;
    private TimeSpan _onAirUntil;

    // For timed bursts, by the radio's clock: the time that the next write is to carry, and the end of the last burst.
    private long? _startNs;
    private long _freeFromNs;

    // This burst has missed its start, so the rest of it is dropped.
    private bool _isLate;

    // From the transmitter's thread: when the next burst is to start, and that the radio is to be left to its receiver.
    private long? _wantedStartNs;
    private TimeSpan? _wantedStart;
    private volatile bool _isToListen;
    private bool _holdsTurnstile;

    public RadioSink(SoapyStream stream, ChainProfile chain, DriverHabits habits, AirInterface air, Action<string> note)
    {
        Air = air;
        _stream = stream;
        _chain = chain;
        _blockSamples = chain.BlockSamples ?? habits.BlockSamples ?? stream.Mtu;
        _habits = habits;
        _rate = new RateWatch("TX", air.SampleRateHz, note);
        _underflows = new UnderflowWatch(stream, habits, note);
        _buffer = new Iq[stream.Channels * stream.Mtu];
        _zeros = new Iq[_buffer.Length];
    }

    public AirInterface Air { get; }

    public bool IsLive => true;

    /// <inheritdoc cref="TwoChannelProfile.NeedsTimedStart"/>
    public bool IsTimed { get; init; }

    /// <summary>Set for a half-duplex radio that also receives.</summary>
    public Turnstile? Turnstile { get; init; }

    /// <summary>What the zeros take that such a radio sends as it turns to sending, or before it turns back.</summary>
    public TimeSpan TurnTime => Duration(Math.Max(_chain.WarmupSamples, (BlocksInFlight + 1L) * _blockSamples));

    public int Underflows => _underflows.Count;

    public void Start(Stages stages)
    {
        _abort = stages.Abort;
        _stream.Activate();
        stages.Start("radio tx", Pump, Drain);
    }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        if (!_pipe.Write(samples))
        {
            throw new ReaderStoppedException();
        }

        bool hadHeadStart = _burstSamples >= HeadStartSamples;
        _burstSamples += samples.Length;
        if (!hadHeadStart && _burstSamples >= HeadStartSamples)
        {
            _burstReady.Release();
        }
    }

    /// <summary>Returns when the burst has nearly left the radio.</summary>
    public void EndBurst(string label)
    {
        _pipe.Mark(StreamMark.BurstEnd);
        if (_burstSamples < HeadStartSamples)
        {
            _burstReady.Release();
        }

        _burstSamples = 0;
        _burstDone.Wait(_abort);
    }

    /// <summary>Gives the next burst its start, by the radio's timestamps. If it comes too late for that, it is dropped.</summary>
    /// <param name="hostTime">The same by the host's clock, if that is known. A bladeRF does not test a time against its own.</param>
    public void StartAt(long? hardwareNs, TimeSpan? hostTime)
    {
        TimeSpan lead = Duration(_chain.LeadSamples);
        (_wantedStartNs, _wantedStart) = (hardwareNs - (long)lead.TotalNanoseconds, hostTime - lead);
    }

    /// <inheritdoc cref="Link.Access.IRadioPort.Listen"/>
    public void Listen()
    {
        _isToListen = true;
        EndBurst("");
    }

    public void Complete()
    {
        _pipe.CompleteWriting();
        _burstReady.Release();
    }

    public void Dispose()
    {
        _stream.Dispose();
        _burstReady.Dispose();
        _burstDone.Dispose();
    }

    private void Pump()
    {
        StreamPriority.Raise();
        _underflows.Start();
        TurnToSending();
        var mark = StreamMark.None;
        while (mark != StreamMark.End)
        {
            while (!_burstReady.Wait(UnderflowWatch.IdlePollInterval, _abort))
            {
                _underflows.Poll();
            }

            mark = SendBurst();
            if (_isToListen)
            {
                TurnToListening();
            }

            Clock.WaitUntil(_onAirUntil - ShortQueue, _abort);
            _burstDone.Release();
        }
    }

    private void TurnToSending()
    {
        Turnstile?.StartSending();
        _holdsTurnstile = Turnstile is not null;
        Turnstile?.Switch(() => SendZeros(1, Marks.None));
        BeginBurst();
        Flush(_chain.WarmupSamples);
    }

    /// <summary>A half-duplex driver stops with its USB transfers unsent, so those must hold only zeros.</summary>
    private void TurnToListening()
    {
        _isToListen = false;
        if (_holdsTurnstile)
        {
            Flush(BlocksInFlight * _blockSamples);
        }

        Clock.WaitUntil(_onAirUntil, _abort);
        _holdsTurnstile = false;
        Turnstile?.StopSending();
    }

    /// <summary>Sends what is in the pipe up to its next mark, and returns the mark.</summary>
    private StreamMark SendBurst()
    {
        // A burst that has begun is not cancelled: the transmitter ends it or completes the pipe, after an error too.
        var (count, mark) = _pipe.Read(_buffer, CancellationToken.None);
        if (count == 0)
        {
            return mark;
        }

        if (Turnstile is not null && !_holdsTurnstile)
        {
            TurnToSending();
        }

        // The radio still idles until it has a whole block, and for the millisecond that the first samples may take to reach it.
        long firstSample = _sent;
        long underWayFrom = firstSample + Math.Max(_blockSamples, _chain.LeadSamples + (long)(Air.SampleRateHz / 1000));
        TimeSpan start = Clock.Now;
        TimeSpan timedStart = _wantedStart + Duration(_chain.LeadSamples) ?? start;
        TimeSpan? underWayAt = null;
        BeginBurst();
        bool startsAtOnce = _onAirUntil < start;
        SendZeros(_chain.LeadSamples + (startsAtOnce ? (long)(_habits.Cushion.TotalSeconds * Air.SampleRateHz) : 0), Marks.None);
        _underflows.Expect(_onAirUntil > timedStart ? _onAirUntil : timedStart);
        while (count > 0)
        {
            Send(_buffer.AsSpan(0, count), Marks.None);
            _underflows.Wrote(Duration(count / _stream.Channels));
            underWayAt ??= _sent >= underWayFrom ? Clock.Now + _habits.StatusDelay : null;
            if (!_underflows.InBurst && Clock.Now >= underWayAt)
            {
                _underflows.BeginBurst();
            }

            (count, mark) = _pipe.Read(_buffer, CancellationToken.None);
        }

        _underflows.EndBurst();
        Flush(Air.StreamGapSamples);
        _rate.Add(_sent - firstSample, Clock.Now - start);
        _underflows.Poll();
        return mark;
    }

    /// <summary>Gives a timed burst its start: after the margin, and after the burst before.</summary>
    private void BeginBurst()
    {
        _isLate = false;
        if (IsTimed || _wantedStartNs is not null)
        {
            _freeFromNs = _wantedStartNs ?? Math.Max(_freeFromNs, _stream.HardwareTimeNs + (long)StartMargin.TotalNanoseconds);
            (_startNs, _wantedStartNs) = (_freeFromNs, null);
            TimeSpan start = Clock.Now + StartMargin;
            _onAirUntil = _onAirUntil > start ? _onAirUntil : start;
        }

        if (Clock.Now > _wantedStart)
        {
            DropBurst();
        }

        _wantedStart = null;
    }

    private void DropBurst()
    {
        (_isLate, _startNs) = (true, null);
        _underflows.AddLateBurst();
    }

    /// <summary>Waits for what is queued, which stopping the stream would discard.</summary>
    private void Drain()
    {
        _pipe.CompleteReading();
        Clock.WaitUntil(_onAirUntil + Duration(BlocksInFlight * _blockSamples) + DrainMargin, CancellationToken.None);
        _underflows.EndBurst();
        _underflows.Poll();
        Turnstile?.StopSending();
    }

    /// <summary>Sends at least so many zeros, and as many more as fill the driver's last block, and marks the end of a burst.</summary>
    private void Flush(long leastZeros)
    {
        long pastBlock = (_sent + leastZeros) % _blockSamples;
        SendZeros(leastZeros + (pastBlock == 0 ? 0 : _blockSamples - pastBlock), Marks.EndBurst);
    }

    /// <param name="lastMarks">Go with the last write only.</param>
    private void SendZeros(long count, Marks lastMarks)
    {
        while (count > 0)
        {
            int piece = (int)Math.Min(count, _zeros.Length / _stream.Channels);
            count -= piece;
            Send(_zeros.AsSpan(0, _stream.Channels * piece), count == 0 ? lastMarks : Marks.None);
        }
    }

    /// <summary>Writes until the driver has taken them all.</summary>
    /// <exception cref="IOException">It has stopped taking samples.</exception>
    private void Send(ReadOnlySpan<Iq> samples, Marks marks)
    {
        if (_isLate)
        {
            return;
        }

        TimeSpan lastProgress = Clock.Now;
        int count = samples.Length / _stream.Channels;
        _freeFromNs += (long)Duration(count).TotalNanoseconds;
        _onAirUntil = (_onAirUntil > lastProgress ? _onAirUntil : lastProgress) + Duration(count);

        int plutoFailures = 0;
        while (!samples.IsEmpty)
        {
            Transfer written = _stream.Write(MemoryMarshal.Cast<Iq, float>(samples), marks, WriteTimeout, _startNs);
            if (written.Code == StreamCode.TimeError && _startNs is not null)
            {
                // A bladeRF refuses a time before the end of its last burst, and would go on refusing it.
                DropBurst();
                return;
            }

            _sent += written.Samples;
            samples = samples[(_stream.Channels * written.Samples)..];
            _startNs = written.Samples > 0 ? null : _startNs;
            _underflows.Add(written.Code);
            lastProgress = written.Samples > 0 ? Clock.Now : lastProgress;
            plutoFailures = written.Samples == PlutoFailure ? plutoFailures + 1 : 0;
            if (
                written.Code == StreamCode.StreamError
                || plutoFailures > MaxPlutoFailures
                || Clock.Now - lastProgress > LongestStall
            )
            {
                throw new IOException("the radio stopped taking samples: was it unplugged?");
            }
        }
    }

    private TimeSpan Duration(long samples) => TimeSpan.FromSeconds(SlowClock * samples / Air.SampleRateHz);
}
