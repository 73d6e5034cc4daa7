using System.Runtime.ExceptionServices;

namespace RobustNtc.Link.Streams;

/// <summary>The threads of one run. The first to fail cancels the rest, and its error is the run's.</summary>
internal sealed class Stages : IDisposable
{
    // A source may watch a token that the stop is linked to, and so see the cancellation first.
    private static readonly TimeSpan LinkedTokenLag = TimeSpan.FromMilliseconds(250);

    private readonly CancellationTokenSource _abort = new();
    private readonly List<Thread> _threads = [];
    private ExceptionDispatchInfo? _firstError;

    /// <summary>Cancelled when a stage fails, or the run is disposed of.</summary>
    public CancellationToken Abort => _abort.Token;

    /// <summary>Runs one stage on a new thread.</summary>
    /// <param name="always">Runs when the stage ends, however it ends, to release its neighbours.</param>
    public void Start(string name, Action work, Action? always = null)
    {
        var thread = new Thread(() =>
        {
            Guard(work);
            Guard(always);
        })
        {
            Name = name,
            IsBackground = true,
        };
        _threads.Add(thread);
        thread.Start();
    }

    /// <summary>
    /// Runs a source's work. If it is told to stop, or fails to read, the other stages still finish what they hold; such a failure
    /// is then the run's error.
    /// </summary>
    /// <param name="stop">The only cancellation that is no failure, beside <see cref="Abort"/>.</param>
    public void FailLater(Action work, CancellationToken stop)
    {
        try
        {
            work();
        }
        catch (OperationCanceledException e)
        {
            if (!Abort.IsCancellationRequested && !stop.WaitHandle.WaitOne(LinkedTokenLag))
            {
                Fail(Unasked(e));
            }
        }
        catch (Exception e) when (e is IOException or InvalidDataException)
        {
            Fail(e);
        }
    }

    /// <summary>Joins them on a thread of its own, which leaves the thread pool free.</summary>
    public Task JoinAsync() =>
        Task.Factory.StartNew(Join, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <summary>Waits for every stage, and throws the first error if there was one.</summary>
    public void Join()
    {
        _threads.ForEach(thread => thread.Join());
        _firstError?.Throw();
    }

    /// <summary>Cancels every stage, waits for them, and throws the first error if there was one.</summary>
    public void Stop()
    {
        _abort.Cancel();
        Join();
    }

    public void Dispose()
    {
        _abort.Cancel();
        _threads.ForEach(thread => thread.Join());
        _abort.Dispose();
    }

    private static IOException Unasked(OperationCanceledException cause) =>
        new($"the input timed out or was cancelled, though the run was not stopped: {cause.Message}", cause);

    private void Fail(Exception error) =>
        Interlocked.CompareExchange(ref _firstError, ExceptionDispatchInfo.Capture(error), null);

    private void Guard(Action? work)
    {
        try
        {
            work?.Invoke();
        }
        catch (OperationCanceledException e) when (Abort.IsCancellationRequested || e is ReaderStoppedException)
        {
            // Whatever told this stage to stop has the cause. The others must not wait for it.
            _abort.Cancel();
        }
        catch (Exception e)
        {
            Fail(e is OperationCanceledException cancelled ? Unasked(cancelled) : e);
            _abort.Cancel();
        }
    }
}

/// <summary>Nothing reads the samples any more. Whatever read them has the cause, so the writer just stops.</summary>
internal sealed class ReaderStoppedException : OperationCanceledException;
