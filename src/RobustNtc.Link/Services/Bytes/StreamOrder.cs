namespace RobustNtc.Link.Services.Bytes;

/// <summary>Gives a stream's datagrams once each and in order. One waits while an earlier one may still be sent again.</summary>
/// <param name="first">The number that the stream is taken up at.</param>
internal sealed class StreamOrder(uint first)
{
    // What may wait, in datagrams and in bytes.
    private const int MaxHeld = 4096,
        MaxHeldBytes = 4 << 20;

    // By then the sender has given the earlier one up, though it has not been heard to say so.
    private static readonly TimeSpan LongestHold = Outbox.Lifetime + TimeSpan.FromMilliseconds(100);

    private readonly SortedList<uint, (Datagram Datagram, TimeSpan Time)> _held = [];
    private long _heldBytes;
    private long _next = first;

    public void Add(Datagram datagram, TimeSpan time)
    {
        if (datagram.Number >= _next && _held.TryAdd(datagram.Number, (datagram, time)))
        {
            _heldBytes += datagram.Bytes.Length;
        }
    }

    /// <summary>The datagrams that need wait no longer.</summary>
    /// <param name="oldest">None before this one will come.</param>
    public List<Datagram> Release(long oldest, TimeSpan now)
    {
        List<Datagram> released = [];
        while (_held.Count > 0 && _held.Values[0] is var (datagram, time))
        {
            bool isFull = _held.Count > MaxHeld || _heldBytes > MaxHeldBytes;
            if (datagram.Number > Math.Max(_next, oldest) && now - time < LongestHold && !isFull)
            {
                break;
            }

            _held.RemoveAt(0);
            _heldBytes -= datagram.Bytes.Length;
            _next = datagram.Number + 1L;
            released.Add(datagram);
        }

        return released;
    }
}
