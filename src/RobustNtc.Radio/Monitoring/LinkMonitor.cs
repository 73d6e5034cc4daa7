using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio.Monitoring;

/// <summary>One picture that arrived, with its figures.</summary>
/// <param name="Number">Counts the run's results, from 1.</param>
internal sealed record Snapshot(long Number, PictureResult Result, Picture? Sent, Picture Received)
{
    /// <summary>A look inside its burst. It stays empty if the burst's body was not read.</summary>
    public BurstInsight? Insight { get; init; }

    /// <summary>In a recording: the spectrum and the level of its own burst.</summary>
    public InputView? Input { get; init; }
}

/// <summary>The newest frame of a video, if any has come. <paramref name="Next"/> ends when there is a newer one.</summary>
internal sealed record VideoFrame(Snapshot? Frame, TaskCompletionSource Next);

/// <summary>What a viewer is told of a link at one moment.</summary>
/// <param name="Count">The results so far, of which <paramref name="Lost"/> are losses.</param>
/// <param name="Results">Those that the viewer has not had, as far as they are kept.</param>
/// <param name="Silence">Since the last picture arrived, or since the start if none has.</param>
/// <param name="IsOverdue">The silence is longer than the link's pace explains.</param>
/// <param name="Snapshots">The oldest first.</param>
internal sealed record LinkStatus(
    long Count,
    long Lost,
    PictureResult[] Results,
    TimeSpan Silence,
    bool IsOverdue,
    InputView? Input,
    Snapshot[] Snapshots
);

/// <summary>The recent past of a link, for a viewer to fetch. The link never waits for it, and does no work while none looks.</summary>
internal sealed class LinkMonitor
{
    private const int LiveResults = 300;

    // More than the snapshots, as lost pictures lie between those.
    private const int MaxKeptResults = 10_000;

    // A viewer asks for a snapshot's pictures just after it has heard of it, by when there may be one newer.
    private const int LiveSnapshots = 2;
    private const int MaxKeptSnapshots = 1000;
    private const long MaxKeptBytes = 256 << 20;

    // How long after a viewer's last request the link still works for it.
    private static readonly TimeSpan Attention = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan BetweenSnapshots = TimeSpan.FromMilliseconds(200);

    private readonly SampleTap _tap = new();
    private readonly ArrivalPace _pace = new(Clock.Now);
    private readonly Lock _lock = new();
    private readonly Queue<PictureResult> _results = [];
    private readonly Queue<Snapshot> _snapshots = [];
    private long _snapshotBytes;
    private long _count;
    private long _lost;
    private long _watchedUntilTicks = (Clock.Now + Attention).Ticks;
    private InputTap? _input;
    private TimeSpan _nextSnapshot;

    /// <summary>Keeps a snapshot of every picture, watched or not, so that a viewer can step through a recording afterwards.</summary>
    public bool KeepsEveryPicture { get; set; }

    /// <summary>Snapshots come five times a second, and this follows every frame. A recording has none.</summary>
    public VideoFrame Video { get; private set; } = new(Frame: null, new(TaskCreationOptions.RunContinuationsAsynchronously));

    private bool IsWatched => KeepsEveryPicture || Clock.Now.Ticks < Volatile.Read(ref _watchedUntilTicks);

    /// <summary>Tells it the frame rate that the run was set to.</summary>
    public void Expect(double framesPerSecond)
    {
        lock (_lock)
        {
            _pace.Stated = TimeSpan.FromSeconds(1 / framesPerSecond);
        }
    }

    /// <summary>What to give the receiver of an input, so that its spectrum and its level are shown.</summary>
    public IReceiveTap TapOn(AirInterface air) => _input = new InputTap(air, _tap, () => IsWatched, KeepsEveryPicture);

    /// <summary>Something for the decoder to fill in, when a snapshot is due. The first always is, so that a page never opens empty.</summary>
    public BurstInsight? Wanted()
    {
        lock (_lock)
        {
            bool isDue = Clock.Now >= _nextSnapshot && (IsWatched || _snapshots.Count == 0);
            if (!isDue && !KeepsEveryPicture)
            {
                return null;
            }

            _nextSnapshot = Clock.Now + BetweenSnapshots;
            return new BurstInsight();
        }
    }

    public void Add(PictureResult result, Transmission? sent, Reception? received)
    {
        lock (_lock)
        {
            _count++;
            _results.Enqueue(result);
            if (_results.Count > (KeepsEveryPicture ? MaxKeptResults : LiveResults))
            {
                _results.Dequeue();
            }

            if (result.Reason is not null || received?.Picture is not { } picture)
            {
                _lost++;
                return;
            }

            _pace.Arrived(_count, Clock.Now);
            var snapshot = new Snapshot(_count, result, sent?.Original, picture)
            {
                Insight = received.Insight,
                Input = _input?.TakeBurstAt(received.StreamTime),
            };
            if (received.Acknowledgement is not null && !KeepsEveryPicture)
            {
                VideoFrame last = Video;
                Video = new(snapshot, new(TaskCreationOptions.RunContinuationsAsynchronously));
                last.Next.SetResult();
            }

            if (snapshot.Insight is not null)
            {
                Keep(snapshot);
            }
        }
    }

    /// <param name="after">How many results the viewer has had.</param>
    public LinkStatus Look(long after)
    {
        Volatile.Write(ref _watchedUntilTicks, (Clock.Now + Attention).Ticks);
        InputView? input = _tap.Latest();
        lock (_lock)
        {
            int fresh = (int)Math.Clamp(_count - Math.Max(0, after), 0, _results.Count);
            TimeSpan now = Clock.Now;
            return new LinkStatus(
                _count,
                _lost,
                [.. _results.TakeLast(fresh)],
                _pace.Silence(now),
                _pace.IsOverdue(now),
                input,
                [.. _snapshots]
            );
        }
    }

    /// <summary>The snapshot of that number, or else the latest.</summary>
    public Snapshot? Find(long number)
    {
        lock (_lock)
        {
            return _snapshots.FirstOrDefault(snapshot => snapshot.Number == number) ?? _snapshots.LastOrDefault();
        }
    }

    private void Keep(Snapshot snapshot)
    {
        _snapshots.Enqueue(snapshot);
        _snapshotBytes += snapshot.Received.Rgb.Length;
        while (
            _snapshots.Count > LiveSnapshots
            && (!KeepsEveryPicture || _snapshots.Count > MaxKeptSnapshots || _snapshotBytes > MaxKeptBytes)
        )
        {
            Snapshot oldest = _snapshots.Dequeue();
            _snapshotBytes -= oldest.Received.Rgb.Length;
        }
    }
}
