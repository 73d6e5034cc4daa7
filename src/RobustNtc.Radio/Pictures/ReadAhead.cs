using System.Collections;

namespace RobustNtc.Radio.Pictures;

/// <summary>An enumerator whose first item is fetched at once, on another thread. An error of that comes when the item is asked for.</summary>
internal sealed class ReadAhead<T>(IEnumerator<T> items) : IEnumerator<T>
{
    private Task<bool>? _first = Task.Factory.StartNew(
        items.MoveNext,
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default
    );

    public T Current => items.Current;

    object? IEnumerator.Current => Current;

    public bool MoveNext() => Interlocked.Exchange(ref _first, null)?.GetAwaiter().GetResult() ?? items.MoveNext();

    public void Reset() => throw new NotSupportedException();

    public void Dispose()
    {
        // Unlike Wait, this does not throw the error of an item that was never wanted.
        Task.WaitAny(_first ?? Task.CompletedTask);
        items.Dispose();
    }
}
