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
    private readonly TaskCompletionSource _ended = new();
    private CancellationToken _abort;

    protected Action<LinkEvent> Post { get; private set; } = null!;

    public void Start(ReceiveContext context)
    {
        Post = context.Post;
        _queue = context.Input.Source.IsLive
            ? new(QueuedLiveBursts, context.Stages.Abort, late => late.Burst?.Dispose())
            : new(QueuedBursts, context.Stages.Abort);
        _abort = context.Stages.Abort;
        context.Stages.Start(threadName, DoAll, _ended.SetResult);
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

    /// <summary>Has the service's thread do something, after the bursts that are waiting.</summary>
    /// <param name="burst">Is disposed of afterwards, or if the work is dropped.</param>
    public void Later(Action work, IDisposable? burst = null) => _queue.Add(new Work(work, burst));

    /// <summary>Returns when the bursts so far have been dealt with, or the run has ended.</summary>
    public void WaitUntilIdle()
    {
        var done = new Signal();
        Later(() => { }, done);
        Task.WaitAny([done.Source.Task, _ended.Task], _abort);
    }

    protected abstract void Decode(HeardBurst heard, THeader header);

    /// <summary>Comes on the service's thread, after the last burst.</summary>
    protected virtual void Finish() { }

    private void DoAll()
    {
        foreach (var (work, burst) in _queue.Take())
        {
            using (burst)
            {
                work();
            }
        }

        Finish();
    }

    private sealed class Signal : IDisposable
    {
        public TaskCompletionSource Source { get; } = new();

        public void Dispose() => Source.SetResult();
    }

    private sealed record Work(Action Do, IDisposable? Burst);
}
