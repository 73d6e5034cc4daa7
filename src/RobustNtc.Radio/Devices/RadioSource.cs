using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>
/// Drains a radio on a thread that waits for nothing else. What does not fit in the pipe is counted, and marked as a gap.
/// </summary>
internal sealed class RadioSource(SoapyStream stream, double sampleRateHz, Action<string> note) : ISampleSource, IDisposable
{
    private static readonly TimeSpan Timeout = TimeSpan.FromMilliseconds(100),
        LongestSilence = TimeSpan.FromSeconds(3);

    private readonly SamplePipe _pipe = new(1 << 22);
    private readonly RateWatch _rate = new("RX", sampleRateHz, note);
    private long? _expectedNs;
    private bool _inGap;

    public bool IsLive => true;

    public int Overflows { get; private set; }

    /// <summary>If the radio fails, the stream ends as usual and the error comes after what was received.</summary>
    public void Start(Stages stages, CancellationToken stop)
    {
        stream.Activate();
        stages.Start("radio rx", () => stages.FailLater(() => Pump(stop, stages.Abort)), _pipe.CompleteWriting);
    }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel) => _pipe.Read(destination, cancel);

    public void Dispose() => stream.Dispose();

    private void Pump(CancellationToken stop, CancellationToken abort)
    {
        // Small transfers are gathered for half a millisecond, as each hand-over wakes the demodulator.
        int enough = (int)(sampleRateHz / 2000),
            mtu = stream.Mtu,
            held = 0;
        var buffer = new Iq[enough + mtu];
        for (TimeSpan heard = Clock.Now, before = heard; !stop.IsCancellationRequested && !abort.IsCancellationRequested;)
        {
            Transfer read = stream.Read(MemoryMarshal.Cast<Iq, float>(buffer.AsSpan(held, mtu)), Timeout);
            TimeSpan now = Clock.Now;
            _rate.Add(read.Samples, now - before);
            (before, heard) = (now, read.Samples > 0 ? now : heard);
            if (read.Code == StreamCode.StreamError || now - heard > LongestSilence)
            {
                Pass(buffer.AsSpan(0, held));
                throw new IOException($"the radio stopped giving samples ({read.Code}): was it unplugged?");
            }

            int start = 0;
            if (LostSamples(read))
            {
                Pass(buffer.AsSpan(0, start = held));
                MarkGap();
            }

            held += read.Samples;
            if (held >= enough || start > 0 || read.Samples == 0)
            {
                Pass(buffer.AsSpan(start..held));
                held = 0;
            }
        }
    }

    /// <summary>Some drivers show an overflow only as a jump in their timestamps.</summary>
    private bool LostSamples(Transfer read)
    {
        bool jumped =
            read.Samples > 0 && Math.Abs((read.TimeNs - _expectedNs) ?? 0) > (4 + (read.Samples * 2e-4)) * 1e9 / sampleRateHz;
        _expectedNs = read.Samples > 0 ? read.TimeNs + (long)(read.Samples * 1e9 / sampleRateHz) : _expectedNs;
        return jumped || read.Code is StreamCode.Overflow or StreamCode.Corruption;
    }

    private void Pass(ReadOnlySpan<Iq> samples)
    {
        if (samples.IsEmpty)
        {
            return;
        }

        if (_pipe.TryWrite(samples))
        {
            _inGap = false;
        }
        else
        {
            MarkGap();
        }
    }

    private void MarkGap()
    {
        if (!_inGap)
        {
            (_inGap, Overflows) = (true, Overflows + 1);
            _pipe.Mark(StreamMark.Gap);
        }
    }
}
