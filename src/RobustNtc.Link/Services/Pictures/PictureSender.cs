using RobustNtc.Codec.Video;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Turns pictures into bursts, one for each.</summary>
/// <remarks>Three threads overlap: one reads the pictures, one runs the networks, and the station's plans and modulates.</remarks>
/// <param name="frames">Read on a thread of its own, so it may block.</param>
/// <param name="settings">Is asked for each picture. The frame rate stays that of the first answer.</param>
internal sealed class PictureSender(IEnumerable<Frame> frames, SchemeResources resources, Func<SendSettings> settings)
    : IFrameSource
{
    private SendContext _context = null!;
    private BoundedQueue<Job> _analysed = null!;
    private Job? _current;
    private uint _sent;

    // How long the last picture took to make, in ticks.
    private long _workTicks;

    /// <summary>Whether a receiver that shares this machine cannot keep up.</summary>
    public Func<bool>? IsReceiverBehind { get; init; }

    /// <summary>Whether the radio is away. A picture that is due meanwhile is dropped.</summary>
    public Func<bool>? IsRadioAway { get; init; }

    public Backlog Backlog => _analysed.Backlog;

    /// <exception cref="ArgumentException">A setting is out of range, or the model does not suit the scheme.</exception>
    public void Start(SendContext context)
    {
        _context = context;
        Stages stages = context.Stages;
        PicturePlanner first = NewPlanner(settings());
        var read = new BoundedQueue<Transmission>(2, stages.Abort, late => Drop(late, "the transmitter fell behind"));
        _analysed = new BoundedQueue<Job>(1, stages.Abort) { Changed = context.Wake };
        stages.Start("read", () => stages.FailLater(() => Read(read, first), context.Stop), read.Close);
        stages.Start("analyse", () => Analyse(read, first), _analysed.Close);
    }

    public uint Advance()
    {
        Job next = _analysed.Take().First();
        (_current?.Planner == next.Planner ? null : _current?.Planner)?.End();
        _current = next;
        return next.Sequence;
    }

    public Burst? Fill(BurstSlot slot)
    {
        var (_, planner, result) = _current!;
        result.Task.Wait(_context.Stages.Abort);
        var (prepared, picture) = result.Task.Result;
        TimeSpan started = Clock.Now;
        Planned<PictureBurst> planned = planner.Plan(
            prepared,
            picture.Sequence,
            slot,
            skipped: (int)((picture.Sequence - _sent) % Format3Fields.SkippedModulus),
            slot.StatesTimes ? ClockStamp.Of(picture.Due) : null
        );
        if (planned.Refusal is { } refusal)
        {
            _context.Post(new PictureRefused(picture, refusal));
            return null;
        }

        _sent++;
        var (burst, facts, bits) = planned.Value;
        _context.Post(new PictureSent(picture with { Burst = facts, RunId = slot.Sender.Run, Bits = bits, Planned = Clock.Now }));
        Volatile.Write(ref _workTicks, (picture.Analysed - picture.Started + (Clock.Now - started)).Ticks);
        return burst with { Label = picture.Name, Due = picture.Due };
    }

    public void EndTurn() => _current!.Result.Task.Result.Prepared.Dispose();

    public void Close() => _current?.Planner.End();

    private void Read(BoundedQueue<Transmission> read, PicturePlanner planner)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(_context.Stop, _context.Stages.Abort);
        _context.Opened.Wait(either.Token);
        double? fps = _context.KeepsWallTime ? planner.Settings.Fps : null;
        TimeSpan? start = null;
        var load = new SenderLoad(planner.CanScale, note => _context.Post(new Note(note)));
        foreach (var (index, frame) in frames.Index())
        {
            start ??= Clock.Now;
            TimeSpan? due = frame.Captured ?? (fps is { } rate ? start + TimeSpan.FromSeconds(index / rate) : null);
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
                IsVideo = settings().IsVideo,
            };
            var work = new TimeSpan(Volatile.Read(ref _workTicks));
            if (due is not null && IsRadioAway?.Invoke() == true)
            {
                Drop(picture, "the radio was away");
            }
            else if (due is null || load.Admit(picture.Due, !read.IsEmpty, work, IsReceiverBehind?.Invoke() == true))
            {
                read.Add(picture with { LeastSteps = load.Steps });
            }
            else
            {
                Drop(picture, "the frame rate was lowered to keep up");
            }
        }
    }

    private void Analyse(BoundedQueue<Transmission> read, PicturePlanner planner)
    {
        foreach (Transmission picture in read.Take())
        {
            SendSettings wanted = settings();
            planner = planner.Settings == wanted ? planner : NewPlanner(wanted);
            var (width, height) = (picture.Original.Width, picture.Original.Height);
            string? problem = resources.Model.SizeProblem(width, height)
                ?? (wanted.IsVideo ? FrameEncoder.SizeProblem(width, height) : null);
            if (problem is not null)
            {
                throw new ArgumentException(problem);
            }

            // The station hears of the picture first, and sounds the channel while the networks run.
            var job = new Job(picture.Sequence, planner, new());
            _analysed.Add(job);
            TimeSpan started = Clock.Now;
            PendingPicture prepared = planner.Prepare(picture.Original, picture.LeastSteps);
            job.Result.SetResult((prepared, picture with { Started = started, Analysed = Clock.Now }));
            _analysed.WaitForRoom();
        }
    }

    private PicturePlanner NewPlanner(SendSettings wanted)
    {
        wanted.Validate();
        return SchemeTable.ModelProblem(wanted, resources.Model) is { } unsuited
            ? throw new ArgumentException(unsuited)
            : new PicturePlanner(resources, wanted);
    }

    private void Drop(Transmission picture, string cause) =>
        _context.Post(new PictureRefused(picture, new Refusal($"dropped: {cause}") { IsDrop = true }));

    /// <summary>A picture that the networks are working on, with the promise of what they make.</summary>
    private sealed record Job(
        uint Sequence,
        PicturePlanner Planner,
        TaskCompletionSource<(PendingPicture Prepared, Transmission Picture)> Result
    );
}
