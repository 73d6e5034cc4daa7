using RobustNtc.Codec;
using RobustNtc.Phy.Transmit;
using RobustNtc.Radio.Bursts;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Radio.Pipelines;

/// <summary>Whose clock paces the pictures when there is a frame rate.</summary>
internal enum FrameClock
{
    /// <summary>The wall's: a picture that cannot be sent in time is dropped.</summary>
    Wall,

    /// <summary>The sink's, as for a recording: nothing waits and nothing is dropped.</summary>
    Sink,
}

/// <summary>Pictures to samples, in three stages: reading, the networks, and planning with modulation.</summary>
internal sealed class Transmitter(
    Model model,
    SendSettings settings,
    AirInterface air,
    ISampleSink sink,
    IChannelKnowledge knowledge,
    ResultMatcher matcher
)
{
    private readonly Modulator _modulator = new(air.Grid, (float)Math.Sqrt(air.Power));

    /// <summary>Replaces the settings from picture to picture, apart from the frame rate.</summary>
    public LinkControls? Controls { get; init; }

    /// <param name="stop">Ends the run cleanly: no more pictures are read, and those in hand are sent.</param>
    /// <param name="sent">Runs after the last burst.</param>
    public void Start(Stages stages, IEnumerable<Frame> frames, FrameClock clock, CancellationToken stop, Action? sent = null)
    {
        var read = new BoundedQueue<Transmission>(2, stages.Abort, late =>
            matcher.Unsent(late, "dropped: the transmitter fell behind")
        );
        var analysed = new BoundedQueue<Job>(1, stages.Abort);
        stages.Start("read", () => stages.FailLater(() => Read(frames, clock, read, stop, stages.Abort)), read.Close);
        stages.Start("analyse", () => Analyse(read, analysed), analysed.Close);
        stages.Start(
            "send",
            () => Send(analysed, clock, stages.Abort),
            () =>
            {
                sent?.Invoke();
                sink.Complete();
            }
        );
    }

    private void Read(
        IEnumerable<Frame> frames,
        FrameClock clock,
        BoundedQueue<Transmission> output,
        CancellationToken stop,
        CancellationToken abort
    )
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, abort);
        TimeSpan? start = null;
        foreach (var (index, frame) in frames.Index())
        {
            start ??= Clock.Now;
            TimeSpan? due = frame.Captured
                ?? (settings.Fps is { } fps && clock == FrameClock.Wall ? start + TimeSpan.FromSeconds(index / fps) : null);
            if (due is { } time)
            {
                Clock.WaitUntil(time, either.Token);
            }
            else
            {
                output.WaitForRoom();
            }

            either.Token.ThrowIfCancellationRequested();
            output.Add(new Transmission((uint)index, frame.Name, frame.Picture) { Due = due ?? Clock.Now });
        }
    }

    private void Analyse(BoundedQueue<Transmission> input, BoundedQueue<Job> output)
    {
        foreach (Transmission picture in input.Take())
        {
            // The next stage hears of the picture first, and sounds the channel while the networks run.
            var job = new Job(picture, new BurstBuilder(model, Controls?.Sending ?? settings), new());
            output.Add(job);
            TimeSpan started = Clock.Now;
            IPreparedPicture analysed = job.Builder.Prepare(picture.Original);
            job.Result.SetResult((analysed, picture with { Started = started, Analysed = Clock.Now }));
            output.WaitForRoom();
        }
    }

    private void Send(BoundedQueue<Job> input, FrameClock clock, CancellationToken abort)
    {
        foreach (var (waiting, builder, result) in input.Take())
        {
            if (settings.Fps is { } fps && clock == FrameClock.Sink)
            {
                sink.IdleUntil(TimeSpan.FromSeconds(waiting.Sequence / fps));
            }

            ChannelReport channel = knowledge.Next(() =>
            {
                Emit(Burst.Sounding(waiting.Sequence), "sounding");
                matcher.Sounded(Budget.AirTimeMs(air.Grid, 0));
            });
            result.Task.Wait(abort);
            using IPreparedPicture analysed = result.Task.Result.Analysed;
            SendOne(builder, analysed, result.Task.Result.Picture, channel);
        }
    }

    private void SendOne(BurstBuilder builder, IPreparedPicture analysed, Transmission picture, ChannelReport channel)
    {
        try
        {
            Burst burst = builder.Build(analysed, picture.Sequence, channel);
            matcher.Sent(
                picture with
                {
                    Burst = BurstFacts.Of(burst.Header, air.Grid, model),
                    Bits = burst.Bits,
                    Planned = Clock.Now,
                }
            );
            Emit(burst, picture.Name);
        }
        catch (PictureLostException e)
        {
            matcher.Unsent(picture, e);
        }
    }

    private void Emit(Burst burst, string label)
    {
        _modulator.Send(burst.Header, burst.Sections, sink.Write);
        sink.EndBurst(label);
    }

    private sealed record Job(
        Transmission Picture,
        BurstBuilder Builder,
        TaskCompletionSource<(IPreparedPicture Analysed, Transmission Picture)> Result
    );
}
