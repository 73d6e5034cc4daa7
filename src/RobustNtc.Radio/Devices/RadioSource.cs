using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Drains a radio into a pipe, on a thread that waits for nothing else.</summary>
/// <remarks>Samples that the radio lost, or that do not fit in the pipe, are counted as an overflow and marked as a gap.</remarks>
internal sealed class RadioSource(SoapyStream stream, AirInterface air, Action<string> note) : ISampleSource, IDisposable
{
    // A quarter of a second at 15.36 MS/s.
    private const int PipeSamples = 1 << 22;

    // Small transfers are gathered for this long, as each hand-over wakes the demodulator.
    private const double GatherSeconds = 0.0005;

    // A timed start lies this far ahead, which leaves the command time to reach the radio.
    private const long StartMarginNs = 50_000_000;

    private static readonly TimeSpan ReadTimeout = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(3);

    private readonly SamplePipe _pipe = new(PipeSamples * stream.Channels);
    private readonly RateWatch _rate = new("RX", air.SampleRateHz, note);

    // No samples have gone into the pipe since the last gap, so another loss is part of it.
    private bool _inGap;

    public AirInterface Air => air;

    public bool IsLive => true;

    /// <inheritdoc cref="TwoChannelProfile.NeedsTimedStart"/>
    public bool IsTimed { get; init; }

    public int Overflows { get; private set; }

    /// <summary>The samples in one of the driver's buffers.</summary>
    public int Mtu { get; } = stream.Mtu;

    /// <summary>The samples that have come and are not yet read.</summary>
    public long Backlog => _pipe.Written - _pipe.Taken;

    /// <summary>If the radio fails, the stream ends as usual and the error comes after what was received.</summary>
    public void Start(Stages stages, CancellationToken stop)
    {
        stream.Activate(IsTimed ? stream.HardwareTimeNs + StartMarginNs : null);
        stages.Start("radio rx", () => stages.FailLater(() => Pump(stop, stages.Abort), stop), _pipe.CompleteWriting);
    }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel) => _pipe.Read(destination, cancel);

    public void Dispose() => stream.Dispose();

    private void Pump(CancellationToken stop, CancellationToken abort)
    {
        StreamPriority.Raise();
        var timestamps = new TimestampWatch(air.SampleRateHz, Mtu);
        int channels = stream.Channels,
            enough = channels * (int)(air.SampleRateHz * GatherSeconds);
        var buffer = new Iq[enough + (channels * Mtu)];
        int gathered = 0;
        TimeSpan lastRead = Clock.Now;
        TimeSpan lastSamples = lastRead;
        while (!stop.IsCancellationRequested && !abort.IsCancellationRequested)
        {
            Transfer read = stream.Read(MemoryMarshal.Cast<Iq, float>(buffer.AsSpan(gathered, channels * Mtu)), ReadTimeout);
            TimeSpan now = Clock.Now;
            _rate.Add(read.Samples, now - lastRead);
            lastRead = now;
            lastSamples = read.Samples > 0 ? now : lastSamples;
            if (read.Code == StreamCode.StreamError || now - lastSamples > LongestSilence)
            {
                Pass(buffer.AsSpan(0, gathered));
                throw new IOException($"the radio stopped giving samples ({read.Code}): was it unplugged?");
            }

            bool followsLoss =
                read.Samples > 0
                    ? timestamps.ShowsLoss(read.TimeNs, read.Samples)
                    : read.Code is StreamCode.Overflow or StreamCode.Corruption;
            if (followsLoss)
            {
                Pass(buffer.AsSpan(0, gathered));
                MarkGap();
                Pass(buffer.AsSpan(gathered, channels * read.Samples));
                gathered = 0;
                continue;
            }

            gathered += channels * read.Samples;
            if (gathered >= enough || read.Samples == 0)
            {
                Pass(buffer.AsSpan(0, gathered));
                gathered = 0;
            }
        }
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
            _inGap = true;
            Overflows++;
            _pipe.Mark(StreamMark.Gap);
        }
    }
}
