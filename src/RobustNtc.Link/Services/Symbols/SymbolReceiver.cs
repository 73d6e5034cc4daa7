using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Services.Symbols;

/// <summary>A row arrived, or was found to be lost. Each sender's come in order.</summary>
/// <param name="Time">When that was, in the time of the received samples.</param>
internal sealed record RowReceived(SenderId Sender, TimeSpan Time, ReceivedRow Row) : LinkEvent;

/// <summary>Turns bursts into rows of the user's symbols, and counts those that are missing.</summary>
/// <param name="localSender">A sender in this process. Its rows are counted from 0, and those of any other from the first that is heard.</param>
internal sealed class SymbolReceiver(SenderId? localSender = null) : QueuedSink<SymbolsHeader>("symbols")
{
    private readonly object _heardSignal = new();
    private readonly SenderPeer? _local = localSender is { } id ? new(id) : null;
    private long _lastHeard = -1;
    private TimeSpan _time;

    public override bool TryTake(HeardBurst heard)
    {
        if (!base.TryTake(heard))
        {
            return false;
        }

        lock (_heardSignal)
        {
            _lastHeard = heard.Header!.Sequence;
            Monitor.PulseAll(_heardSignal);
        }

        return true;
    }

    /// <summary>Gives up the local sender's rows that are not heard in time, so that nobody waits for them.</summary>
    /// <param name="rows">How many it has sent.</param>
    /// <param name="patience">How long the last may take to come.</param>
    public void Expect(uint rows, TimeSpan patience)
    {
        TimeSpan deadline = Clock.Now + patience;
        lock (_heardSignal)
        {
            for (TimeSpan left = patience; _lastHeard + 1 < rows && left > TimeSpan.Zero; left = deadline - Clock.Now)
            {
                Monitor.Wait(_heardSignal, left);
            }
        }

        Later(() => Lose(_local!, [_local!.Rows.CatchUp(rows)]));
    }

    protected override void Decode(HeardBurst heard, SymbolsHeader header)
    {
        _time = heard.Time;
        SenderPeer peer = _local ?? heard.Peer!;

        // A local sender's earlier row has been given up already.
        if (_local is null ? peer.Rows.IsRepeat(header.Sequence) : header.Sequence <= peer.Rows.Last)
        {
            return;
        }

        Lose(peer, _local is null ? peer.Rows.Add(heard.Sighting) : [peer.Rows.CatchUp(header.Sequence)]);
        if (_local is not null)
        {
            peer.Rows.CatchUp(header.Sequence + 1L);
        }

        Post(new RowReceived(peer.Id, _time, SymbolBurst.Read(heard.Burst, header)));
    }

    private void Lose(SenderPeer peer, List<Gap> gaps)
    {
        foreach (uint sequence in gaps.SelectMany(gap => gap.Numbers))
        {
            Post(new RowReceived(peer.Id, _time, ReceivedRow.Lost(sequence, "its header was not heard")));
        }
    }
}
