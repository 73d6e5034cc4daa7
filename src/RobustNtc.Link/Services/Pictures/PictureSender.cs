using RobustNtc.Codec;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures.Stripes;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Turns pictures into bursts, one for each stripe.</summary>
/// <remarks>
/// Three threads overlap: one reads the pictures, one runs the networks, and the station's plans and modulates. While
/// it sends one stripe, the next is planned on another.
/// </remarks>
/// <param name="frames">Read on a thread of its own, so it may block.</param>
/// <param name="settings">Is asked for each picture. The frame rate stays that of the first answer.</param>
internal sealed class PictureSender(IEnumerable<Frame> frames, SchemeResources resources, Func<SendSettings> settings)
    : IFrameSource
{
    private SendContext _context = null!;
    private BoundedQueue<OutgoingPicture> _analysed = null!;
    private OutgoingPicture? _current;
    private IEnumerator<Burst>? _bursts;

    // The planning of the picture's next stripe. Null after its last.
    private Task<bool>? _planning;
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
        PicturePlanner[] first = NewPlanners(settings());
        var read = new BoundedQueue<Transmission>(2, stages.Abort, late => Drop(late, "the transmitter fell behind"));
        _analysed = new BoundedQueue<OutgoingPicture>(1, stages.Abort) { Changed = context.Wake };
        stages.Start("read", () => stages.FailLater(() => Read(read, first[0]), context.Stop), read.Close);
        stages.Start("analyse", () => Analyse(read, first), _analysed.Close);
    }

    public uint Advance()
    {
        OutgoingPicture next = _analysed.Take().First();
        if (_current?.Planners != next.Planners)
        {
            Close();
        }

        _current = next;
        return next.Sequence;
    }

    public Burst? Fill(BurstSlot slot)
    {
        _bursts = _current!
            .Plan(slot, (int)((_current.Sequence - _sent) % Format3Fields.SkippedModulus), _context)
            .GetEnumerator();
        _planning = Task.FromResult(_bursts.MoveNext());
        Burst? first = FillNext();
        _sent += first is null ? 0u : 1;
        return first;
    }

    public Burst? FillNext()
    {
        Burst? burst = _planning?.GetAwaiter().GetResult() == true ? _bursts!.Current : null;
        _planning = burst?.Contents is PictureHeader { IsLastStripe: false } ? Task.Run(_bursts!.MoveNext) : null;
        return burst;
    }

    public void EndTurn()
    {
        Volatile.Write(ref _workTicks, _current!.Work.Ticks);
        _current.Dispose();
    }

    public void Close()
    {
        foreach (PicturePlanner planner in _current?.Planners ?? [])
        {
            planner.End();
        }
    }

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

    private void Analyse(BoundedQueue<Transmission> read, PicturePlanner[] planners)
    {
        Picture? before = null;
        foreach (Transmission picture in read.Take())
        {
            SendSettings wanted = settings();
            planners = planners[0].Settings == wanted ? planners : NewPlanners(wanted);
            var (width, height) = (picture.Original.Width, picture.Original.Height);
            string? problem = resources.Model.SizeProblem(width, height)
                ?? (wanted.IsVideo ? FrameEncoder.SizeProblem(width, height) : null);
            if (problem is not null)
            {
                throw new ArgumentException(problem);
            }

            // The station hears of the picture first, and sounds the channel while the networks run.
            var outgoing = new OutgoingPicture(picture, StripeLayout.For(picture.Original, wanted.Stripes), planners)
            {
                Before = before,
            };
            before = wanted.Predicts ? picture.Original : null;
            _analysed.Add(outgoing);
            outgoing.Analyse();
            _analysed.WaitForRoom();
        }
    }

    private PicturePlanner[] NewPlanners(SendSettings wanted)
    {
        wanted.Validate();
        return SchemeTable.ModelProblem(wanted, resources.Model) is { } unsuited
            ? throw new ArgumentException(unsuited)
            : [.. Enumerable.Range(0, wanted.Stripes).Select(_ => new PicturePlanner(resources, wanted))];
    }

    private void Drop(Transmission picture, string cause) =>
        _context.Post(new PictureRefused(picture, new Refusal($"dropped: {cause}") { IsDrop = true }));
}
