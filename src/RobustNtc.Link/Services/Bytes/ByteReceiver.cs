using System.Collections;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>A burst of bytes was heard.</summary>
/// <param name="Time">When it began, in the time of the received samples.</param>
/// <param name="FileDatagrams">The datagrams of the whole file that it is part of; 0 for a stream.</param>
/// <param name="Announced">How many datagrams it shows to have been sent that were not known of before.</param>
/// <param name="Datagrams">Those that it completes. None is given twice.</param>
internal sealed record BytesReceived(
    SenderId Sender,
    TimeSpan Time,
    uint FileDatagrams,
    long Announced,
    IReadOnlyList<Datagram> Datagrams
) : LinkEvent;

/// <summary>Turns bursts into datagrams, for each sender by itself.</summary>
internal sealed class ByteReceiver() : QueuedSink<BytesHeader>("bytes")
{
    // A burst of a stream is passed over if it is the same as one of the last so many.
    private const int RememberedBursts = 256;

    private readonly LdpcDecoder _ldpc = new();
    private readonly ConditionalWeakTable<SenderPeer, Transfer> _transfers = [];

    protected override void Decode(HeardBurst heard, BytesHeader header)
    {
        if (header.FileDatagrams > BytesHeader.MaxFileBytes / BytesHeader.FileDatagramBytes)
        {
            return;
        }

        byte[] message = DecodeMessage(heard.Burst, header.Body);
        Transfer transfer = _transfers.GetOrCreateValue(heard.Peer!);
        var (announced, datagrams) =
            header.FileDatagrams > 0 ? OfFile(transfer, header, message) : OfStream(transfer, heard, header, message);
        Post(new BytesReceived(header.Sender, heard.Time, header.FileDatagrams, announced, datagrams));
    }

    /// <summary>A file's count is known from any one burst, and its datagrams may come in any order.</summary>
    private static (long Announced, List<Datagram> Datagrams) OfFile(Transfer transfer, BytesHeader header, byte[] message)
    {
        bool isNew = transfer.File?.Length != header.FileDatagrams;
        BitArray held = transfer.File = isNew ? new BitArray((int)header.FileDatagrams) : transfer.File!;
        List<Datagram> fresh = transfer
            .Assembler.Add(header, message)
            .FindAll(datagram => datagram.Number < held.Length && !held[(int)datagram.Number]);
        fresh.ForEach(datagram => held[(int)datagram.Number] = true);
        return (isNew ? held.Length : 0, fresh);
    }

    /// <summary>A stream is counted from the first datagram that is heard.</summary>
    private static (long Announced, List<Datagram> Datagrams) OfStream(
        Transfer transfer,
        HeardBurst heard,
        BytesHeader header,
        byte[] message
    )
    {
        if (transfer.IsRepeat(header, message))
        {
            return (0, []);
        }

        GapCounter counter = heard.Peer!.Datagrams;
        long announced = 0;
        for (long number = header.Sequence; number < (long)header.Sequence + header.Pieces; number++)
        {
            if (number != counter.Last)
            {
                announced += 1 + counter.Add(heard.Sighting with { Sequence = number }).Sum(gap => gap.Count);
            }
        }

        return (announced, transfer.Assembler.Add(header, message));
    }

    /// <summary>Empty if it fails its check, or the header's sizes do not fit the burst.</summary>
    private byte[] DecodeMessage(ReceivedBurst burst, ControlSection body) =>
        burst.HasCells && body.Bytes <= BytesHeader.MaxMessageBytes && body.Fits(burst.Cells.Grid, burst.Header!.BodySymbols)
            ? body.Decode(burst.Cells, burst.Header.BodySymbols, _ldpc) ?? []
            : [];

    /// <summary>What is held of one sender's bytes.</summary>
    private sealed class Transfer
    {
        private readonly Queue<(BytesHeader Header, ulong Digest)> _recent = new();

        public DatagramAssembler Assembler { get; } = new();

        /// <summary>Which datagrams of its file have come.</summary>
        public BitArray? File { get; set; }

        /// <summary>Remembers a burst, and says whether it had been heard already.</summary>
        public bool IsRepeat(BytesHeader header, byte[] message)
        {
            var burst = (header, XxHash3.HashToUInt64(message));
            if (_recent.Contains(burst))
            {
                return true;
            }

            _recent.Enqueue(burst);
            if (_recent.Count > RememberedBursts)
            {
                _recent.Dequeue();
            }

            return false;
        }
    }
}
