using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>The pieces that are still to be sent, and the messages that wait to be acknowledged. It is given the time.</summary>
/// <remarks>
/// On a two-way link, the pieces of a message that any receiver has missed are sent again: a datagram's until it is
/// <see cref="Lifetime"/> old, and a file's until it is whole. A file starts again for a receiver that joins late.
/// </remarks>
/// <param name="isAcknowledged">False sends everything once.</param>
internal sealed class Outbox(IDatagramSource source, bool isAcknowledged)
{
    public static readonly TimeSpan Lifetime = TimeSpan.FromMilliseconds(500);

    /// <summary>A file that gets no acknowledgement for so long is sent just once.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    // In the order of their bytes. The time is when a piece's datagram was first sent, and null until it has been.
    private readonly SortedList<(uint Number, int Offset), (Piece Piece, TimeSpan? Since)> _pending = [];
    private readonly List<Flight> _flights = [];
    private HashSet<int> _receivers = [];

    // The receivers that have been sent all of the file so far.
    private readonly HashSet<int> _present = [];
    private TimeSpan? _lastProgress;
    private uint _count;
    private long _wholeUpTo;

    public ushort NextMessage { get; private set; }

    /// <summary>The datagrams whose last byte has been sent.</summary>
    public long Sent { get; private set; }

    /// <summary>True once a file has had no acknowledgement for too long.</summary>
    public bool HasGivenUp { get; private set; }

    /// <summary>Empty also while it waits for acknowledgements.</summary>
    public Backlog Backlog =>
        (_pending.Count > 0 ? Backlog.Waiting : source.Backlog) switch
        {
            Backlog.Waiting when IsBlocked => Backlog.Empty,
            Backlog.Ended when _flights.Count > 0 => Backlog.Empty,
            var other => other,
        };

    private bool IsReliable => isAcknowledged && !HasGivenUp;

    /// <summary>A file waits for a receiver, and does not run ahead of what an acknowledgement can tell of.</summary>
    private bool IsBlocked =>
        IsReliable
        && source.File is not null
        && (_receivers.Count == 0 || (_flights is [var oldest, ..] && (ushort)(NextMessage - oldest.Number) >= ByteAck.Span));

    /// <summary>The length of a message that held all that is waiting, up to a little past the longest that there is.</summary>
    public int WaitingBytes()
    {
        int bytes = 0;
        for (int i = 0; bytes < BytesHeader.MaxMessageBytes && !IsBlocked && (i < _pending.Count || Refill()); i++)
        {
            bytes += Piece.MaxOverhead + _pending.Values[i].Piece.Bytes.Length;
        }

        return bytes;
    }

    /// <summary>Fills the next message, after <see cref="WaitingBytes"/> has found something for it. The header lacks its body.</summary>
    /// <param name="maxBytes">More than <see cref="Piece.MaxOverhead"/>.</param>
    public (BytesHeader Header, byte[] Message) Take(int maxBytes, TimeSpan now)
    {
        uint oldest = _flights.Select(flight => flight.Pieces[0].Piece.Number).Append(_pending.Keys[0].Number).Min();
        List<(Piece Piece, TimeSpan Since)> taken = [];
        for (int room = maxBytes - Piece.MaxOverhead; room > 0 && _pending.Count > 0; room -= Piece.MaxOverhead)
        {
            var (piece, since) = _pending.Values[0];
            _pending.RemoveAt(0);
            if (piece.Bytes.Length > room)
            {
                Pend(piece with { Offset = piece.Offset + room, Bytes = piece.Bytes[room..] }, since);
                piece = piece with { Bytes = piece.Bytes[..room] };
            }

            taken.Add((piece, since ?? now));
            room -= piece.Bytes.Length;
            _count = Math.Max(_count, piece.Number + 1);
            if (piece.End == piece.Length && piece.Number >= _wholeUpTo)
            {
                (Sent, _wholeUpTo) = (Sent + 1, piece.Number + 1L);
            }
        }

        _present.IntersectWith(_receivers);
        if (IsReliable && _receivers.Count > 0)
        {
            _flights.Add(new Flight(NextMessage, taken, [.. _receivers]));
        }

        var header = new BytesHeader(Body: default) { Sequence = NextMessage++, File = source.File };
        return (
            source.File is null ? header with { Oldest = oldest, Count = _count } : header,
            Piece.Write(taken.Select(each => each.Piece))
        );
    }

    /// <param name="receivers">Each that is there now, with its latest acknowledgement.</param>
    public void Apply(IReadOnlyDictionary<int, ByteAck?> receivers, TimeSpan now)
    {
        if (!IsReliable)
        {
            return;
        }

        _receivers = [.. receivers.Keys];
        if (source.File is not null && !_present.IsSupersetOf(_receivers))
        {
            StartAgain(now);
        }

        _flights.RemoveAll(flight => IsSettled(flight, receivers, now));
        if (source.File is null)
        {
            _pending.Where(entry => now - entry.Value.Since > Lifetime).ToList().ForEach(entry => _pending.Remove(entry.Key));
            return;
        }

        _lastProgress = Backlog == Backlog.Ended ? now : _lastProgress ?? now;
        if (now - _lastProgress > Patience)
        {
            HasGivenUp = true;
            _flights.Clear();
        }
    }

    /// <summary>Drops the datagrams that were given to the sender before a time of <see cref="Clock"/>, and have not been taken.</summary>
    public void DropQueuedBefore(TimeSpan time)
    {
        while (source.File is null && source.Take() is { } datagram)
        {
            if (!(datagram.Queued < time))
            {
                Pend(Whole(datagram), since: null);
                return;
            }
        }
    }

    private static Piece Whole(Datagram datagram) => new(datagram.Number, datagram.Bytes.Length, Offset: 0, datagram.Bytes);

    private void StartAgain(TimeSpan now)
    {
        source.Rewind();
        _pending.Clear();
        _flights.Clear();
        _present.UnionWith(_receivers);
        _lastProgress = now;
    }

    /// <summary>Queues a message's pieces again if it is lost, and says whether it needs no more watching.</summary>
    private bool IsSettled(Flight flight, IReadOnlyDictionary<int, ByteAck?> receivers, TimeSpan now)
    {
        bool? Has(int receiver) => receivers.GetValueOrDefault(receiver)?.Has(flight.Number);
        if (flight.Owed.Any(receiver => Has(receiver) == false))
        {
            flight.Pieces.ForEach(lost => Pend(lost.Piece, lost.Since));
            return true;
        }

        if (flight.Owed.RemoveWhere(receiver => Has(receiver) == true) > 0)
        {
            _lastProgress = now;
        }

        // A receiver that has left is waited for only while there is no other.
        if (_receivers.Count > 0)
        {
            _present.ExceptWith(flight.Owed.Except(_receivers));
            flight.Owed.IntersectWith(_receivers);
        }

        return flight.Owed.Count == 0 || (source.File is null && flight.Pieces.TrueForAll(sent => now - sent.Since > Lifetime));
    }

    private bool Refill()
    {
        if (source.Take() is not { } datagram)
        {
            return false;
        }

        Pend(Whole(datagram), since: null);
        return true;
    }

    private void Pend(Piece piece, TimeSpan? since) => _pending[(piece.Number, piece.Offset)] = (piece, since);

    /// <summary>A message that has been sent.</summary>
    /// <param name="Owed">The receivers that have yet to acknowledge it.</param>
    private sealed record Flight(ushort Number, List<(Piece Piece, TimeSpan Since)> Pieces, HashSet<int> Owed);
}
