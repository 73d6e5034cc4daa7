using System.Runtime.ExceptionServices;

namespace RobustNtc.Radio.Pipelines;

/// <summary>The threads of one run. The first to fail cancels the rest, and its error is the run's.</summary>
internal sealed class Stages : IDisposable
{
    private readonly CancellationTokenSource _abort = new();
    private readonly List<Thread> _threads = [];
    private ExceptionDispatchInfo? _firstError;

    public CancellationToken Abort => _abort.Token;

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
    /// Runs work whose failure to read or write is the run's error, but lets the other stages finish what they hold.
    /// </summary>
    public void FailLater(Action work)
    {
        try
        {
            work();
        }
        catch (Exception e) when (e is IOException or InvalidDataException)
        {
            Interlocked.CompareExchange(ref _firstError, ExceptionDispatchInfo.Capture(e), null);
        }
    }

    /// <summary>Waits for every stage.</summary>
    public void Join()
    {
        _threads.ForEach(thread => thread.Join());
        _firstError?.Throw();
    }

    public void Dispose()
    {
        _abort.Cancel();
        _threads.ForEach(thread => thread.Join());
        _abort.Dispose();
    }

    private void Guard(Action? work)
    {
        try
        {
            work?.Invoke();
        }
        catch (OperationCanceledException)
        {
            // The stage was told to stop; whatever told it has the cause.
        }
        catch (Exception e)
        {
            Interlocked.CompareExchange(ref _firstError, ExceptionDispatchInfo.Capture(e), null);
            _abort.Cancel();
        }
    }
}
