using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Bursts;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Radio.Pipelines;

/// <summary>Samples to pictures, in three stages: demodulation, decoding with the networks, and delivery.</summary>
/// <param name="heard">Takes the channel report on every burst, on the demodulator's thread. It must not block.</param>
internal sealed class Receiver(Model model, Grid grid, ISampleSource source, Action<ChannelReport> heard, ResultMatcher matcher)
{
    private const int ReadSamples = 16_384;

    private readonly BurstDecoder _decoder = new(model);
    private double _dopplerHz;

    /// <summary>Returns once the demodulator is ready for samples.</summary>
    /// <param name="stop">Ends the run cleanly: no more samples are read, and the bursts in hand are decoded.</param>
    /// <param name="stopped">Runs when the source will not be read again.</param>
    public void Start(Stages stages, CancellationToken stop, Action? stopped = null)
    {
        var found = new BoundedQueue<Arrival>(2, stages.Abort, source.IsLive ? Drop : null);
        var decoded = new BoundedQueue<Reception>(2, stages.Abort);
        var demodulator = new Demodulator(grid, burst => Accept(burst, found));
        stages.Start(
            "demodulate",
            () => stages.FailLater(() => Demodulate(demodulator, stop, stages.Abort)),
            () =>
            {
                found.Close();
                stopped?.Invoke();
            }
        );
        stages.Start("decode", () => Decode(found, decoded), decoded.Close);
        stages.Start("deliver", () =>
        {
            foreach (Reception reception in decoded.Take())
            {
                matcher.Received(reception);
            }
        });
    }

    private void Demodulate(Demodulator demodulator, CancellationToken stop, CancellationToken abort)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, abort);
        var samples = new Iq[ReadSamples];
        for (var mark = StreamMark.None; mark != StreamMark.End;)
        {
            either.Token.ThrowIfCancellationRequested();
            (int count, mark) = source.Read(samples, either.Token);
            matcher.Monitor?.Hear(samples.AsSpan(0, count));
            demodulator.Push(samples.AsSpan(0, count));
            matcher.NonFiniteValues = demodulator.Replaced;
            if (mark == StreamMark.Gap)
            {
                demodulator.MarkGap();
            }
        }

        demodulator.Finish();
    }

    private void Accept(ReceivedBurst burst, BoundedQueue<Arrival> found)
    {
        PictureHeader? header = burst is { Header: { } known, Fault: not BurstFault.Format }
            ? PictureHeader.Read(known.Content)
            : null;
        _dopplerHz = burst.Measurement.DopplerHz ?? _dopplerHz;
        heard(
            new ChannelReport(grid, burst.Snr)
            {
                Sequence = header is { IsSounding: false } ? header.Sequence : null,
                DopplerHz = _dopplerHz,
            }
        );
        if (header is { IsSounding: true })
        {
            burst.Dispose();
            return;
        }

        var reception = new Reception(header?.Sequence)
        {
            Burst = header is null ? null : BurstFacts.Of(burst.Header!, grid, model),
            Measurement = burst.Measurement,
            Demodulated = Clock.Now,
        };
        matcher.Heard(reception.Sequence);
        found.Add(new Arrival(burst, reception));
    }

    private void Decode(BoundedQueue<Arrival> found, BoundedQueue<Reception> decoded)
    {
        foreach (var (burst, reception) in found.Take())
        {
            using (burst)
            {
                decoded.Add(_decoder.Decode(burst, reception with { Insight = matcher.Monitor?.Wanted() }));
            }
        }
    }

    private void Drop(Arrival late)
    {
        late.Burst.Dispose();
        matcher.Dropped(late.Reception with { Reason = "dropped: the receiver fell behind" });
    }

    private sealed record Arrival(ReceivedBurst Burst, Reception Reception);
}
