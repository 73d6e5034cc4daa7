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

    /// <summary>Set for a half-duplex radio that also sends.</summary>
    public Turnstile? Turnstile { get; init; }

    public StreamClock Times { get; } = new();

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
            var (read, hasSent) = ReadRadio(buffer.AsMemory(gathered, channels * Mtu));
            TimeSpan now = Clock.Now;
            (lastRead, lastSamples) = hasSent ? (now - TimeOf(read.Samples), now) : (lastRead, lastSamples);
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
            if (followsLoss || hasSent)
            {
                Pass(buffer.AsSpan(0, gathered));
                MarkGap(isOverflow: !hasSent);
                Pass(buffer.AsSpan(gathered, channels * read.Samples));
                gathered = 0;
                continue;
            }

            gathered += channels * read.Samples;
            if (gathered >= enough || read.Samples == 0)
            {
                Pass(buffer.AsSpan(0, gathered));
                gathered = 0;
                if (read.Samples > 0 && !_inGap)
                {
                    long? endNs = timestamps.IsSound ? read.TimeNs + (long)TimeOf(read.Samples).TotalNanoseconds : null;
                    Times.Reached(TimeOf(_pipe.Written / channels), endNs);
                }
            }
        }
    }

    /// <returns>Also whether the radio has been sending since the last read.</returns>
    private (Transfer Read, bool HasSent) ReadRadio(Memory<Iq> destination)
    {
        if (Turnstile is null)
        {
            return (stream.Read(MemoryMarshal.Cast<Iq, float>(destination.Span), ReadTimeout), false);
        }

        Transfer read = default;
        bool hasSent = Turnstile.Read(
            () => read = stream.Read(MemoryMarshal.Cast<Iq, float>(destination.Span), ReadTimeout),
            ReadTimeout
        );
        return (read, hasSent);
    }

    private TimeSpan TimeOf(long samples) => TimeSpan.FromSeconds(samples / air.SampleRateHz);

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
            MarkGap(isOverflow: true);
        }
    }

    private void MarkGap(bool isOverflow)
    {
        if (!_inGap)
        {
            _inGap = true;
            Overflows += isOverflow ? 1 : 0;
            Times.Broke(TimeOf(_pipe.Written / stream.Channels));
            _pipe.Mark(StreamMark.Gap);
        }
    }
}
