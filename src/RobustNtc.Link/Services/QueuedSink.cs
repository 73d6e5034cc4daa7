using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Services;

/// <summary>A service that decodes the bursts of one kind on a thread of its own.</summary>
internal abstract class QueuedSink<THeader>(string threadName) : IBurstSink
    where THeader : LinkHeader
{
    // A radio cannot wait, so its queue is long, and drops its oldest burst when it is full.
    private const int QueuedBursts = 2,
        QueuedLiveBursts = 64;

    private BoundedQueue<Work> _queue = null!;

    protected Action<LinkEvent> Post { get; private set; } = null!;

    public void Start(ReceiveContext context)
    {
        Post = context.Post;
        _queue = context.Input.Source.IsLive
            ? new(QueuedLiveBursts, context.Stages.Abort, late => late.Burst?.Dispose())
            : new(QueuedBursts, context.Stages.Abort);
        context.Stages.Start(threadName, DoAll);
    }

    public virtual bool TryTake(HeardBurst heard)
    {
        if (heard.Header is THeader header)
        {
            _queue.Add(new Work(() => Decode(heard, header), heard.Burst));
        }

        return heard.Header is THeader;
    }

    public void Close() => _queue.Close();

    protected abstract void Decode(HeardBurst heard, THeader header);

    /// <summary>Has the service's thread do something, after the bursts that are waiting.</summary>
    protected void Later(Action work) => _queue.Add(new Work(work, Burst: null));

    private void DoAll()
    {
        foreach (var (work, burst) in _queue.Take())
        {
            using (burst)
            {
                work();
            }
        }
    }

    private sealed record Work(Action Do, IDisposable? Burst);
}
