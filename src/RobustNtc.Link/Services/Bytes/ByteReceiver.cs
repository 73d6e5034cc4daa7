using System.Collections;
using System.IO.Hashing;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>A burst of bytes was heard, or datagrams that had waited for an earlier one are let go.</summary>
/// <param name="Time">When that was, in the time of the received samples.</param>
/// <param name="File">Null for a stream.</param>
/// <param name="Announced">How many datagrams it shows to have been sent that were not known of before.</param>
/// <param name="Datagrams">None is given twice. Those of a stream are in order.</param>
internal sealed record BytesReceived(
    SenderId Sender,
    TimeSpan Time,
    FileId? File,
    long Announced,
    IReadOnlyList<Datagram> Datagrams
) : LinkEvent;

/// <summary>Turns bursts into datagrams, for each sender by itself. A file is one transfer, whichever runs send it.</summary>
internal sealed class ByteReceiver() : QueuedSink<BytesHeader>("bytes")
{
    // The one that was heard longest ago is forgotten past so many senders, or so many files.
    private const int Remembered = 64;

    // A burst of a stream is passed over if it is the same as one of the last so many.
    private const int RememberedBursts = 256;

    private readonly OrderedDictionary<SenderId, Inflow> _senders = [];
    private readonly OrderedDictionary<FileId, (BitArray Held, DatagramAssembler Assembler)> _files = [];
    private bool _hasHeldBack;

    /// <summary>What to tell a station of its bytes. The service's own thread calls this, as a poll or a reply of that station's comes.</summary>
    /// <param name="nextMessage">All its messages before this one have been sent.</param>
    public ByteAck Acknowledge(HeardBurst heard, ushort nextMessage)
    {
        Inflow inflow = InflowOf(heard);
        Release(heard.Header!.Sender, inflow, oldest: 0, heard.Time, announced: null);
        return inflow.Ack = inflow.Ack.SentUpTo(nextMessage);
    }

    protected override void Decode(HeardBurst heard, BytesHeader header)
    {
        if (header.File?.Datagrams is < 1 or > FileId.MaxBytes / FileId.DatagramBytes)
        {
            return;
        }

        if (!heard.IsFresh)
        {
            NoteHeldBack();
            return;
        }

        byte[]? message = MessagePlan.Decode(heard.Burst, header.Body);
        Inflow inflow = InflowOf(heard);
        inflow.Ack = inflow.Ack.With((ushort)header.Sequence, hasArrived: message is not null);
        if (header.File is { } file)
        {
            AddToFile(heard, file, Piece.Read(header, message ?? []));
        }
        else if (!inflow.IsRepeat(header, message))
        {
            AddToStream(heard, header, inflow, Piece.Read(header, message ?? []));
        }
    }

    protected override void Finish()
    {
        foreach (var (sender, inflow) in _senders)
        {
            Release(sender, inflow, oldest: long.MaxValue, inflow.LastHeard, announced: null);
        }
    }

    private static TValue Recall<TKey, TValue>(OrderedDictionary<TKey, TValue> known, TKey key, Func<TValue> create)
        where TKey : notnull
    {
        if (!known.Remove(key, out TValue? value))
        {
            value = create();
            if (known.Count == Remembered)
            {
                known.RemoveAt(0);
            }
        }

        return known[key] = value;
    }

    private Inflow InflowOf(HeardBurst heard)
    {
        Inflow inflow = Recall(_senders, heard.Header!.Sender, () => new Inflow());
        inflow.LastHeard = heard.Time;
        return inflow;
    }

    private void AddToFile(HeardBurst heard, FileId file, List<Piece> pieces)
    {
        bool isNew = !_files.ContainsKey(file);
        var (held, assembler) = Recall(_files, file, () => (new BitArray(file.Datagrams), new DatagramAssembler()));
        List<Datagram> fresh = [];
        foreach (Piece piece in pieces.Where(piece => piece.Number < held.Length && piece.Length <= FileId.DatagramBytes))
        {
            if (!held[(int)piece.Number] && assembler.Add(piece) is { } datagram)
            {
                held[(int)piece.Number] = true;
                fresh.Add(datagram);
            }
        }

        Post(new BytesReceived(heard.Header!.Sender, heard.Time, file, isNew ? held.Length : 0, fresh));
    }

    /// <summary>A stream is counted from the first datagram that is heard. A count that goes back means that its sender has restarted.</summary>
    private void AddToStream(HeardBurst heard, BytesHeader header, Inflow inflow, List<Piece> pieces)
    {
        if (inflow.Stream is null || header.Count < inflow.Count)
        {
            Release(header.Sender, inflow, oldest: long.MaxValue, heard.Time, announced: null);
            (inflow.Stream, inflow.Count) = ((new StreamOrder(header.Oldest), new DatagramAssembler()), header.Oldest);
        }

        var (order, assembler) = inflow.Stream.Value;
        foreach (Datagram datagram in pieces.Select(assembler.Add).OfType<Datagram>())
        {
            order.Add(datagram, heard.Time);
        }

        long announced = Math.Max(0, header.Count - inflow.Count);
        inflow.Count += announced;
        Release(header.Sender, inflow, header.Oldest, heard.Time, announced);
    }

    /// <param name="announced">Null posts nothing unless datagrams are let go.</param>
    private void Release(SenderId sender, Inflow inflow, long oldest, TimeSpan time, long? announced)
    {
        List<Datagram> released = inflow.Stream?.Order.Release(oldest, time) ?? [];
        if (announced is not null || released.Count > 0)
        {
            Post(new BytesReceived(sender, time, File: null, announced ?? 0, released));
        }
    }

    private void NoteHeldBack()
    {
        if (!_hasHeldBack)
        {
            _hasHeldBack = true;
            Post(
                new Note(
                    "bytes are not delivered until their sender has answered this station's challenge, as they may be a recording"
                )
            );
        }
    }

    /// <summary>What is held of one station's bytes.</summary>
    private sealed class Inflow
    {
        private readonly Queue<(BytesHeader Header, ulong Digest)> _recent = new();

        public ByteAck Ack { get; set; }

        public TimeSpan LastHeard { get; set; }

        public (StreamOrder Order, DatagramAssembler Assembler)? Stream { get; set; }

        /// <summary>The number after that of the newest datagram that is known to have been sent.</summary>
        public long Count { get; set; }

        /// <summary>Remembers a burst, and says whether it had been heard already.</summary>
        /// <param name="message">Null if it failed.</param>
        public bool IsRepeat(BytesHeader header, byte[]? message)
        {
            ulong digest = XxHash3.HashToUInt64(message);
            if (_recent.Any(burst => burst.Header == header && (message is null || burst.Digest == digest)))
            {
                return true;
            }

            _recent.Enqueue((header, digest));
            if (_recent.Count > RememberedBursts)
            {
                _recent.Dequeue();
            }

            return false;
        }
    }
}
