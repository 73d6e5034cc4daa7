namespace RobustNtc.Link.Streams;

/// <summary>Whether a queue has anything to give.</summary>
internal enum Backlog
{
    /// <summary>Not now, but more may come.</summary>
    Empty,
    Waiting,

    /// <summary>Not now, and no more will come.</summary>
    Ended,
}

/// <summary>A short queue from one stage to the next. It never spins, as two cores have none to spare.</summary>
/// <param name="abort">Makes every call that waits throw.</param>
/// <param name="dropped">If given, a full queue drops its oldest item and tells this; otherwise it blocks.</param>
internal sealed class BoundedQueue<T>(int capacity, CancellationToken abort, Action<T>? dropped = null)
    where T : class
{
    // Cancelling does not wake a monitor, so a wait ends now and then to look.
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(100);

    private readonly Queue<T> _items = new();
    private bool _closed;

    /// <summary>Is told when an item has been added, and when the queue is closed.</summary>
    public Action? Changed { get; init; }

    public Backlog Backlog
    {
        get
        {
            lock (_items)
            {
                return _items.Count > 0 ? Backlog.Waiting
                    : _closed ? Backlog.Ended
                    : Backlog.Empty;
            }
        }
    }

    public bool IsEmpty => Backlog != Backlog.Waiting;

    public void Add(T item)
    {
        T? oldest;
        lock (_items)
        {
            WaitWhile(() => dropped is null && _items.Count >= capacity);
            oldest = _items.Count >= capacity ? _items.Dequeue() : null;
            _items.Enqueue(item);
            Monitor.PulseAll(_items);
        }

        Changed?.Invoke();
        if (oldest is not null)
        {
            dropped?.Invoke(oldest);
        }
    }

    /// <summary>Blocks until <see cref="Add"/> would not.</summary>
    public void WaitForRoom()
    {
        lock (_items)
        {
            WaitWhile(() => _items.Count >= capacity);
        }
    }

    /// <summary>Says that nothing more will be added.</summary>
    public void Close()
    {
        lock (_items)
        {
            _closed = true;
            Monitor.PulseAll(_items);
        }

        Changed?.Invoke();
    }

    /// <summary>Every item, until the queue is closed and empty.</summary>
    public IEnumerable<T> Take() => TakeOrIdle().OfType<T>();

    /// <summary>The same, with a null now and then while no item comes.</summary>
    public IEnumerable<T?> TakeOrIdle()
    {
        while (true)
        {
            T? item;
            lock (_items)
            {
                if (_items.Count == 0 && !_closed && !abort.IsCancellationRequested)
                {
                    Monitor.Wait(_items, LookInterval);
                }

                abort.ThrowIfCancellationRequested();
                if (_items.TryDequeue(out item))
                {
                    Monitor.PulseAll(_items);
                }
                else if (_closed)
                {
                    yield break;
                }
            }

            yield return item;
        }
    }

    private void WaitWhile(Func<bool> blocked)
    {
        abort.ThrowIfCancellationRequested();
        while (blocked())
        {
            Monitor.Wait(_items, LookInterval);
            abort.ThrowIfCancellationRequested();
        }
    }
}
