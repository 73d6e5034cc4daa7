using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>A stream of datagrams, to which any thread may add. When they come faster than they are sent, the oldest are dropped.</summary>
internal sealed class DatagramQueue : IDatagramSource
{
    public const int MaxWaitingBytes = 1 << 20;

    /// <summary>What a datagram is charged beyond its bytes, so that empty ones are bounded too.</summary>
    public const int OverheadBytes = 32;

    private readonly Queue<Datagram> _waiting = new();
    private volatile Action? _changed;
    private int _waitingBytes;
    private bool _isClosed;

    /// <summary>Is called as the queue closes, and may still add what came in time.</summary>
    public Action? Closing { get; init; }

    public long Count { get; private set; }

    public FileId? File => null;

    public Backlog Backlog
    {
        get
        {
            lock (_waiting)
            {
                return _waiting.Count > 0 ? Backlog.Waiting
                    : _isClosed ? Backlog.Ended
                    : Backlog.Empty;
            }
        }
    }

    public void Watch(Action changed) => _changed = changed;

    /// <summary>Copies a datagram into the queue. Returns false once the queue is closed.</summary>
    public bool Add(ReadOnlySpan<byte> datagram)
    {
        lock (_waiting)
        {
            if (_isClosed)
            {
                return false;
            }

            _waiting.Enqueue(new Datagram((uint)Count, datagram.ToArray()) { Queued = Clock.Now });
            _waitingBytes += OverheadBytes + datagram.Length;
            Count++;
            while (_waitingBytes > MaxWaitingBytes)
            {
                Take();
            }
        }

        _changed?.Invoke();
        return true;
    }

    public Datagram? Take()
    {
        lock (_waiting)
        {
            if (_waiting.TryDequeue(out Datagram? oldest))
            {
                _waitingBytes -= OverheadBytes + oldest.Bytes.Length;
            }

            return oldest;
        }
    }

    public void Close()
    {
        Closing?.Invoke();
        lock (_waiting)
        {
            _isClosed = true;
        }
    }
}
