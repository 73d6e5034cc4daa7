using RobustNtc.Link.Format;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Ends.UserPayloads;

/// <summary>Decodes the bursts that hold the user's own payloads, on a thread of its own, and counts what is missing.</summary>
/// <param name="deliverRow">Takes each row in order, the lost ones too.</param>
/// <param name="deliverDatagram">Takes each datagram that came whole, in order.</param>
internal sealed class UserReceiver(Action<ReceivedRow> deliverRow, Action<byte[]> deliverDatagram)
{
    // A radio cannot wait, so its queue is long, and drops its oldest burst when it is full.
    private const int QueuedBursts = 2,
        QueuedLiveBursts = 64;

    // A longer gap in the rows' numbers is never counted, so that one header cannot flood the output.
    private const int MaxGap = 10_000;

    // The senders are forgotten past so many.
    private const int MaxSenders = 256;

    private readonly LdpcDecoder _ldpc = new();
    private readonly Dictionary<(int Link, int? Run), Sender> _senders = [];
    private readonly object _heardSignal = new();
    private BoundedQueue<Work>? _queue;
    private long _lastRowHeard = -1;

    /// <summary>The link and run of a sender in this process. Then no other is taken, and its rows are counted from 0.</summary>
    public (int Link, int? Run)? LocalSender { get; set; }

    /// <summary>Is told of each burst, once it is decoded.</summary>
    public Action? Settled { get; set; }

    /// <summary>Rows after so many are left out.</summary>
    public long MaxRows { get; set; } = long.MaxValue;

    public bool IsFull => RowsReceived + RowsLost >= MaxRows;

    /// <summary>The bursts whose header was read.</summary>
    public long Bursts { get; private set; }

    public long RowsReceived { get; private set; }

    public long RowsLost { get; private set; }

    /// <summary>The datagrams that the headers show to have been sent.</summary>
    public long DatagramsAnnounced { get; private set; }

    public long DatagramsReceived { get; private set; }

    public static bool Takes(PictureHeader header) => header.PayloadKind is SymbolBurst.PayloadKind or DataHeader.PayloadKind;

    public void Start(Stages stages, bool isLive)
    {
        BoundedQueue<Work> queue = isLive
            ? new(QueuedLiveBursts, stages.Abort, late => late.Burst?.Dispose())
            : new(QueuedBursts, stages.Abort);
        _queue = queue;
        stages.Start("user payloads", () => Decode(queue));
    }

    /// <summary>Takes over a burst, on the demodulator's thread.</summary>
    public void Add(ReceivedBurst burst, PictureHeader header)
    {
        if (LocalSender is { } local && local != (header.LinkId, header.RunId))
        {
            burst.Dispose();
            return;
        }

        Bursts++;
        _queue!.Add(new Work(burst, header));
        lock (_heardSignal)
        {
            _lastRowHeard = header.PayloadKind == SymbolBurst.PayloadKind ? header.Sequence : _lastRowHeard;
            Monitor.PulseAll(_heardSignal);
        }
    }

    /// <summary>Gives up the rows of the <see cref="LocalSender"/> that are not heard in time, so that nobody waits for them.</summary>
    /// <param name="rows">How many it has sent.</param>
    /// <param name="patience">How long the last may take to come.</param>
    public void Expect(uint rows, TimeSpan patience)
    {
        TimeSpan deadline = Clock.Now + patience;
        lock (_heardSignal)
        {
            for (TimeSpan left = patience; _lastRowHeard + 1 < rows && left > TimeSpan.Zero; left = deadline - Clock.Now)
            {
                Monitor.Wait(_heardSignal, left);
            }
        }

        _queue!.Add(new Work(Burst: null, new PictureHeader { Sequence = rows }));
    }

    /// <summary>Says that no more bursts will come.</summary>
    public void Close() => _queue?.Close();

    private void Decode(BoundedQueue<Work> queue)
    {
        foreach (var (burst, header) in queue.Take())
        {
            if (burst is null)
            {
                LoseRowsBefore(SenderOf(LocalSender!.Value), header.Sequence);
                continue;
            }

            using (burst)
            {
                Sender sender = SenderOf((header.LinkId, header.RunId));
                if (header.PayloadKind == SymbolBurst.PayloadKind)
                {
                    TakeRow(sender, burst, header);
                }
                else
                {
                    TakeData(sender.Datagrams, burst, header);
                }
            }

            Settled?.Invoke();
        }
    }

    private Sender SenderOf((int Link, int? Run) identity)
    {
        if (!_senders.TryGetValue(identity, out Sender? sender))
        {
            if (_senders.Count == MaxSenders)
            {
                _senders.Clear();
            }

            sender = new Sender { NextRow = LocalSender is null ? null : 0 };
            _senders.Add(identity, sender);
        }

        return sender;
    }

    private void TakeRow(Sender sender, ReceivedBurst burst, PictureHeader header)
    {
        // A local sender's earlier row has been given up already. A remote one has started again.
        if (LocalSender is not null && header.Sequence < sender.NextRow)
        {
            return;
        }

        if (LocalSender is not null || header.Sequence - sender.NextRow <= MaxGap)
        {
            LoseRowsBefore(sender, header.Sequence);
        }

        sender.NextRow = header.Sequence + 1L;
        Deliver(SymbolBurst.Read(burst, header));
    }

    private void LoseRowsBefore(Sender sender, uint sequence)
    {
        for (; sender.NextRow < sequence; sender.NextRow++)
        {
            Deliver(
                ReceivedRow.Lost(
                    (uint)sender.NextRow,
                    "its header was not heard: the signal is too weak, or the receiver fell behind"
                )
            );
        }
    }

    private void Deliver(ReceivedRow row)
    {
        if (!IsFull)
        {
            RowsReceived += row.Reason is null ? 1 : 0;
            RowsLost += row.Reason is null ? 0 : 1;
            deliverRow(row);
        }
    }

    private void TakeData(DatagramAssembler assembler, ReceivedBurst burst, PictureHeader header)
    {
        var fields = DataHeader.From(header);
        DatagramsAnnounced += assembler.Announce(fields);
        foreach (byte[] datagram in assembler.Add(fields, DecodeMessage(burst, header.Control)))
        {
            DatagramsReceived++;
            deliverDatagram(datagram);
        }
    }

    /// <summary>Empty if it fails its check, or the header's sizes do not fit the burst.</summary>
    private byte[] DecodeMessage(ReceivedBurst burst, ControlSection body)
    {
        try
        {
            bool readable = burst.HasCells && body.Bytes <= DataHeader.MaxMessageBytes;
            return (readable ? body.Decode(burst.Cells, burst.Header!.BodySymbols, _ldpc) : null) ?? [];
        }
        catch (PictureLostException)
        {
            return [];
        }
    }

    /// <param name="Burst">Null says that the local sender has sent every row before the header's number.</param>
    private sealed record Work(ReceivedBurst? Burst, PictureHeader Header);

    /// <summary>What is remembered of one run of one transmitter.</summary>
    private sealed class Sender
    {
        /// <summary>Null until a row is heard: those before the first are not counted.</summary>
        public long? NextRow { get; set; }

        public DatagramAssembler Datagrams { get; } = new();
    }
}
