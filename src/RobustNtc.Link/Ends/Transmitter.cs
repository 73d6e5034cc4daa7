using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Ends.UserPayloads;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;
using RobustNtc.Radio;

namespace RobustNtc.Link.Ends;

/// <summary>Turns pictures into samples, one burst for each.</summary>
/// <remarks>Three threads overlap: one reads the pictures, one runs the networks, and one plans and modulates.</remarks>
/// <param name="output">It stays the caller's to dispose of.</param>
public sealed class Transmitter(SampleOutput output)
{
    // How long the last picture took to make, in ticks.
    private long _workTicks;

    /// <summary>The model, which the receiver needs too.</summary>
    public Model Model { get; init; } = Model.Default;

    /// <summary>How the pictures are sent. Any thread may replace it, and the next picture follows; the frame rate stays.</summary>
    public SendSettings Settings { get; set; } = new();

    /// <summary>The mean SNR that the receiver is expected to have, over the whole sampled band.</summary>
    public double PlanSnrDb { get; init; } = 10;

    /// <summary>From 0 to 255. Links that share a band take different ones.</summary>
    public int LinkId { get; init; }

    /// <summary>Is given the sequence number of each picture that is not sent, and the reason.</summary>
    public Action<long, string>? Unsent { get; init; }

    /// <summary>What to plan each burst on, in place of <see cref="PlanSnrDb"/>.</summary>
    internal IChannelKnowledge? Knowledge { get; init; }

    /// <summary>Lets a receiver tell this run from the next. A simulation sets it, so that its samples repeat.</summary>
    internal int RunId { get; init; } = NewRunId();

    /// <summary>Null if no receiver acknowledges the frames of a video.</summary>
    internal IAcknowledgementPath? Acknowledgements { get; init; }

    internal IHevcCodec? Hevc { get; init; }

    internal ITransmitObserver? Observer { get; init; }

    /// <summary>The user's own symbols and bytes, if any are to be sent.</summary>
    internal UserSender? UserPayloads { get; init; }

    /// <summary>Paces pictures by the wall clock though the output is no radio, as when reports come back from a receiver.</summary>
    internal bool RealTime { get; init; }

    /// <summary>Whether a receiver that shares this machine cannot keep up.</summary>
    internal Func<bool>? IsReceiverBehind { get; init; }

    /// <summary>If not, the output keeps the time: a recording is filled with zeros, nothing waits and nothing is dropped.</summary>
    private bool KeepsWallTime => RealTime || output.Sink.IsLive;

    /// <summary>Sends every picture, and ends the output after the last burst has left.</summary>
    /// <param name="pictures">Read on a thread of the transmitter's own, so it may block. With a frame rate and a radio, a slow machine scales them down or drops some.</param>
    /// <param name="stop">Ends the reading early. The pictures in hand are still sent, and nothing is thrown.</param>
    /// <exception cref="ArgumentException">A setting is out of range, or the model does not suit the scheme or a picture.</exception>
    /// <exception cref="IOException">The radio or the recording failed.</exception>
    public Task SendAsync(IEnumerable<Picture> pictures, CancellationToken stop = default)
    {
        ArgumentNullException.ThrowIfNull(pictures);
        return SendAsync(pictures.Select(picture => new Frame("picture", picture)), stop);
    }

    internal static int NewRunId() => Random.Shared.Next(1, PictureHeader.MaxRunId + 1);

    internal async Task SendAsync(IEnumerable<Frame> frames, CancellationToken stop)
    {
        using var stages = new Stages();
        double? fps = Settings.Fps;
        var read = new BoundedQueue<Transmission>(2, stages.Abort, late =>
            NotSent(late, new PictureLostException("dropped: the transmitter fell behind") { Dropped = true })
        );
        var analysed = new BoundedQueue<Job>(1, stages.Abort);
        var linkUp = new TaskCompletionSource();
        output.Sink.Start(stages);
        stages.Start("read", () => stages.FailLater(() => Read(frames, fps, read, linkUp.Task, stop, stages.Abort)), read.Close);
        stages.Start("analyse", () => Analyse(read, analysed), analysed.Close);
        stages.Start("send", () => Send(analysed, fps, linkUp, stages, stop), output.Sink.Complete);
        await stages.JoinAsync().ConfigureAwait(false);
    }

    private void Read(
        IEnumerable<Frame> frames,
        double? fps,
        BoundedQueue<Transmission> read,
        Task linkUp,
        CancellationToken stop,
        CancellationToken abort
    )
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, abort);

        // The pictures' clock starts after the wait for a first channel report, so that the wait drops none of them.
        linkUp.Wait(either.Token);
        TimeSpan? start = null;
        var load = new SenderLoad(BurstBuilder.CanScale(Model, Settings), note => Observer?.Shed(note));
        foreach (var (index, frame) in frames.Index())
        {
            start ??= Clock.Now;
            TimeSpan? due = frame.Captured
                ?? (KeepsWallTime && fps is { } rate ? start + TimeSpan.FromSeconds(index / rate) : null);
            if (due is { } time)
            {
                Clock.WaitUntil(time, either.Token);
            }
            else
            {
                read.WaitForRoom();
            }

            either.Token.ThrowIfCancellationRequested();
            var picture = new Transmission((uint)index, frame.Name, frame.Picture)
            {
                Due = due ?? Clock.Now,
                IsVideo = Settings.IsVideo,
            };
            if (
                due is null
                || load.Admit(picture.Due, !read.IsEmpty, new(Volatile.Read(ref _workTicks)), IsReceiverBehind?.Invoke() == true)
            )
            {
                read.Add(picture with { LeastSteps = load.Steps });
            }
            else
            {
                NotSent(picture, new PictureLostException("dropped: the frame rate was lowered to keep up") { Dropped = true });
            }
        }
    }

    private void Analyse(BoundedQueue<Transmission> read, BoundedQueue<Job> analysed)
    {
        BurstBuilder builder = NewBuilder(Settings);
        foreach (Transmission picture in read.Take())
        {
            builder = builder.Settings == Settings ? builder : NewBuilder(Settings);
            var (width, height) = (picture.Original.Width, picture.Original.Height);
            if (
                (
                    Model.SizeProblem(width, height)
                    ?? (builder.Settings.IsVideo ? FrameEncoder.SizeProblem(width, height) : null)
                ) is
                { } problem
            )
            {
                throw new ArgumentException(problem);
            }

            // The next stage hears of the picture first, and sounds the channel while the networks run.
            var job = new Job(picture.Sequence, builder, new());
            analysed.Add(job);
            TimeSpan started = Clock.Now;
            PendingPicture prepared = builder.Prepare(picture.Original, picture.LeastSteps);
            job.Result.SetResult((prepared, picture with { Started = started, Analysed = Clock.Now }));
            analysed.WaitForRoom();
        }
    }

    private BurstBuilder NewBuilder(SendSettings settings)
    {
        settings.Validate();
        SettingRange.Require("the link identity", LinkId, 0, PictureHeader.MaxLinkId);
        SettingRange.Require("the planned SNR", PlanSnrDb, -40, 90, "dB");
        return SchemeTable.ModelProblem(settings, Model) is { } unsuited
            ? throw new ArgumentException(unsuited)
            : new BurstBuilder(new SchemeResources(Model, Hevc), settings) { Acknowledgements = Acknowledgements };
    }

    private void Send(BoundedQueue<Job> analysed, double? fps, TaskCompletionSource linkUp, Stages stages, CancellationToken stop)
    {
        AirInterface air = output.Air;
        var modulator = new Modulator(air.Grid, (float)Math.Sqrt(air.Power), air.Antennas);

        // Two antennas use Alamouti's code for all that is not steered by a report.
        Grid grid = air.Antennas == 1 ? air.Grid : air.Grid.In(AntennaMode.Alamouti);
        IChannelKnowledge knowledge = Knowledge ?? new FixedKnowledge(ChannelReport.Flat(air.Grid, PlanSnrDb));
        var outlet = new BurstOutlet(
            Identity(0),
            Settings,
            () => Forecast(0),
            Emit,
            KeepsWallTime ? null : output.Sink.IdleUntil
        );
        knowledge.Start(() => Sound(0));
        linkUp.SetResult();
        BurstBuilder? last = null;
        foreach (var (sequence, builder, result) in analysed.Take())
        {
            (last == builder ? null : last)?.End();
            last = builder;
            if (fps is { } rate && !KeepsWallTime)
            {
                output.Sink.IdleUntil(TimeSpan.FromSeconds(sequence / rate));
            }

            ChannelReport channel = Forecast(sequence);
            double dataMs = UserPayloads?.SendData(outlet, channel) ?? 0;
            result.Task.Wait(stages.Abort);
            Transmission picture = result.Task.Result.Picture;
            using PendingPicture prepared = result.Task.Result.Prepared;
            try
            {
                TimeSpan started = Clock.Now;
                Burst burst = builder.Build(prepared, Identity(sequence), channel.After(dataMs), dataMs);
                var facts = BurstFacts.Of(burst.Header, burst.Picture).With(burst.Description, Model);
                Observer?.Sent(picture with { Burst = facts, RunId = RunId, Bits = burst.Bits, Planned = Clock.Now });
                Volatile.Write(ref _workTicks, (picture.Analysed - picture.Started + (Clock.Now - started)).Ticks);
                WorkerPool.Both(() => Emit(burst, picture.Name), burst.Sent);
            }
            catch (PictureLostException e)
            {
                NotSent(picture, e);
                knowledge.PictureUnsent(() => Sound(sequence));
            }
        }

        last?.End();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, stages.Abort);
        stages.FailLater(() => UserPayloads?.SendRest(outlet, either.Token));

        ChannelReport Forecast(uint sequence) => knowledge.Next(() => Sound(sequence)) with { Grid = grid };

        void Sound(uint sequence)
        {
            var sounding = Burst.Sounding(grid, Identity(sequence));
            Emit(sounding, "sounding");
            Observer?.Sounded(Budget.AirTimeMs(sounding.Header));
        }

        void Emit(Burst burst, string label)
        {
            modulator.Send(burst.Header, burst.Sections, output.Sink.Write);
            output.Sink.EndBurst(label);
        }
    }

    private PictureHeader Identity(uint sequence) =>
        new()
        {
            Sequence = sequence,
            LinkId = LinkId,
            RunId = RunId,
        };

    private void NotSent(Transmission picture, PictureLostException cause)
    {
        Observer?.Unsent(picture, cause);
        Unsent?.Invoke(picture.Sequence, cause.Message);
    }

    /// <summary>A picture that the networks are working on, with the promise of what they make.</summary>
    private sealed record Job(
        uint Sequence,
        BurstBuilder Builder,
        TaskCompletionSource<(PendingPicture Prepared, Transmission Picture)> Result
    );
}
