using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Feeds a radio on a thread of its own. Every burst ends in zeros and is flushed, however the run ends.</summary>
internal sealed class RadioSink(
    SoapyStream stream,
    ChainProfile chain,
    double sampleRateHz,
    int oversampling,
    Action<string> note
) : ISampleSink, IDisposable
{
    // A burst starts once all of it, or this much, is in the pipe: the modulator then cannot be late.
    private const int Head = 1 << 20;

    private static readonly TimeSpan Timeout = TimeSpan.FromMilliseconds(100),
        LongestStall = TimeSpan.FromSeconds(3);

    private readonly SamplePipe _pipe = new(2 * Head);
    private readonly SemaphoreSlim _ready = new(0),
        _taken = new(0);
    private readonly RateWatch _rate = new("TX", sampleRateHz, note);
    private readonly Iq[] _buffer = new Iq[stream.Mtu],
        _zeros = new Iq[stream.Mtu];
    private CancellationToken _abort;
    private long _queued,
        _sent;
    private TimeSpan _onAirUntil;
    private bool _hasStatus = true;

    public bool IsLive => true;

    public int Underflows { get; private set; }

    public void Start(Stages stages)
    {
        _abort = stages.Abort;
        stream.Activate();
        stages.Start(
            "radio tx",
            Pump,
            () =>
            {
                // A write has only been queued, and stopping the stream at once would cut the tail.
                _pipe.CompleteReading();
                Clock.WaitUntil(_onAirUntil + Timeout, CancellationToken.None);
                PollStatus();
            }
        );
    }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        if (!_pipe.Write(samples))
        {
            throw new OperationCanceledException();
        }

        if (_queued < Head && (_queued += samples.Length) >= Head)
        {
            _ready.Release();
        }
    }

    /// <summary>Returns when the driver has the whole burst, so that the next is planned on a fresh report.</summary>
    public void EndBurst(string label)
    {
        _pipe.Mark(StreamMark.BurstEnd);
        _ = _queued < Head ? _ready.Release() : 0;
        _queued = 0;
        _taken.Wait(_abort);
    }

    public void Complete()
    {
        _pipe.CompleteWriting();
        _ready.Release();
    }

    public void Dispose()
    {
        stream.Dispose();
        _ready.Dispose();
        _taken.Dispose();
    }

    private void Pump()
    {
        Pad(chain.WarmupSamples, Marks.EndBurst);
        for (var mark = StreamMark.None; mark != StreamMark.End; _taken.Release())
        {
            // A burst that has begun is not cancelled: the transmitter ends it or completes the pipe, after an error too.
            _ready.Wait(_abort);
            (int count, mark) = _pipe.Read(_buffer, CancellationToken.None);
            if (count == 0)
            {
                continue;
            }

            var (start, sentBefore) = (Clock.Now, _sent);
            Pad(chain.LeadSamples, Marks.None);
            for (; count > 0; (count, mark) = _pipe.Read(_buffer, CancellationToken.None))
            {
                Send(_buffer.AsSpan(0, count), Marks.None);
            }

            Pad(AirInterface.GapSamples * oversampling, Marks.EndBurst);
            _rate.Add(_sent - sentBefore, Clock.Now - start);
            PollStatus();
        }
    }

    /// <summary>At the end of a burst, the zeros go on to a whole block.</summary>
    private void Pad(long zeros, Marks marks)
    {
        for (
            zeros +=
                marks == Marks.EndBurst ? (chain.BlockSamples - ((_sent + zeros) % chain.BlockSamples)) % chain.BlockSamples : 0;
            zeros > 0;

        )
        {
            int count = (int)Math.Min(zeros, _zeros.Length);
            Send(_zeros.AsSpan(0, count), (zeros -= count) == 0 ? marks : Marks.None);
        }
    }

    private void Send(ReadOnlySpan<Iq> samples, Marks marks)
    {
        _sent += samples.Length;
        _onAirUntil = (_onAirUntil > Clock.Now ? _onAirUntil : Clock.Now) + TimeSpan.FromSeconds(samples.Length / sampleRateHz);
        for (var (moved, threes) = (Clock.Now, 0); !samples.IsEmpty;)
        {
            Transfer written = stream.Write(MemoryMarshal.Cast<Iq, float>(samples), marks, Timeout);
            samples = samples[written.Samples..];
            Underflows += written.Code is StreamCode.Underflow or StreamCode.TimeError ? 1 : 0;

            // The Pluto's driver returns +3 for a failure, which looks like three samples.
            (moved, threes) = (written.Samples > 0 ? Clock.Now : moved, written.Samples == 3 ? threes + 1 : 0);
            if (written.Code == StreamCode.StreamError || threes > 32 || Clock.Now - moved > LongestStall)
            {
                throw new IOException("the radio stopped taking samples: was it unplugged?");
            }
        }
    }

    private void PollStatus()
    {
        for (int events = 0; _hasStatus && events < 64; events++)
        {
            StreamCode code = stream.ReadStatus(TimeSpan.Zero).Code;
            _hasStatus = code != StreamCode.NotSupported;
            if (code == StreamCode.Timeout)
            {
                return;
            }

            if (code is StreamCode.Underflow or StreamCode.TimeError && Underflows++ == 0)
            {
                note("the radio ran out of samples inside a burst: lower the sample rate, or the load on this host");
            }
        }
    }
}
