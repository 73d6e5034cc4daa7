using RobustNtc.Link;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Bytes;

namespace RobustNtc.Radio.Monitoring;

/// <summary>One station at the other end of the link. Forward is the way that the pictures go.</summary>
/// <param name="IsSilent">It has not been heard for some seconds, so its SNRs are old.</param>
/// <param name="ReportAgeMs">The time since the newest channel report between the two was measured.</param>
/// <param name="Telemetry">The datagrams that go forward. Null if none has.</param>
internal sealed record PeerView(
    string Name,
    bool IsSilent,
    double? ForwardSnrDb,
    double? ReturnSnrDb,
    double? ReportAgeMs,
    TelemetryView? Telemetry
);

/// <summary>The datagrams that this end sends. Only the other end knows which arrive.</summary>
/// <param name="Unsent">Those that are waiting, or were dropped here.</param>
internal sealed record OutflowView(double DatagramsPerS, long Sent, long Unsent);

/// <summary>Keeps what a link's events say of its peers and its telemetry. Any thread may call it, and it is given the time.</summary>
internal sealed class PeerMonitor
{
    // The peer that was heard longest ago is forgotten past so many.
    private const int MaxPeers = 16;

    // A half-duplex radio is polled about once a second. A station that restarts comes back under another name.
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(3),
        Memory = TimeSpan.FromMinutes(1);

    private readonly Lock _lock = new();
    private readonly SortedDictionary<string, Peer> _peers = new(StringComparer.Ordinal);
    private readonly RecentSum _sentLately = new(TelemetryMeter.RateSpan);
    private BytesSent? _sent;

    /// <summary>On the emulator the peers are the receivers, as their sender knows them. Elsewhere they are the senders.</summary>
    public bool IsEmulated { get; set; }

    public void Add(LinkEvent news, TimeSpan now)
    {
        if (news is not (PeerEvent or BytesReceived or BytesSent))
        {
            return;
        }

        lock (_lock)
        {
            switch (news)
            {
                // An emulated receiver's run is its number plus one.
                case ReplyHeard reply:
                    Peer receiver = Heard($"Receiver {reply.Run - 1}", now);
                    (receiver.SnrsDb, receiver.Reported) = ((reply.ForwardSnrDb, reply.ReturnSnrDb), now - reply.ReportAge);
                    break;
                case PollHeard poll when !IsEmulated:
                    Heard($"Sender ({poll.Sender})", now).SnrsDb = (poll.ForwardSnrDb, poll.ReturnSnrDb);
                    break;
                case ReplySent(var sender) when !IsEmulated:
                    Heard($"Sender ({sender})", now).Reported = now;
                    break;
                case BytesReceived bytes:
                    Peer peer = Find(IsEmulated ? $"Receiver {bytes.Receiver}" : $"Sender ({bytes.Sender})", now);
                    (peer.Telemetry ??= new TelemetryMeter()).Add(bytes, now);
                    break;
                case BytesSent totals:
                    _sentLately.Add(Math.Max(0, totals.Sent - (_sent?.Sent ?? 0)), now);
                    _sent = totals;
                    break;
            }
        }
    }

    /// <summary>The peers by name, and the datagrams that this end sends if it has any.</summary>
    public (PeerView[] Peers, OutflowView? Outflow) Look(TimeSpan now)
    {
        lock (_lock)
        {
            PeerView[] peers =
            [
                .. from pair in _peers
                let peer = pair.Value
                where now - peer.LastNews < Memory || IsEmulated
                select new PeerView(
                    pair.Key,
                    IsSilent: now - peer.LastHeard >= Silence,
                    peer.SnrsDb.Forward,
                    peer.SnrsDb.Return,
                    (now - peer.Reported)?.TotalMilliseconds,
                    peer.Telemetry?.Look(now)
                ),
            ];
            return (peers, _sent is null ? null : new(_sentLately.PerSecond(now), _sent.Sent, _sent.Offered - _sent.Sent));
        }
    }

    private Peer Heard(string name, TimeSpan now)
    {
        Peer peer = Find(name, now);
        peer.LastHeard = now;
        return peer;
    }

    private Peer Find(string name, TimeSpan now)
    {
        if (!_peers.TryGetValue(name, out Peer? peer))
        {
            if (_peers.Count == MaxPeers)
            {
                _peers.Remove(_peers.MinBy(pair => pair.Value.LastNews).Key);
            }

            peer = _peers[name] = new Peer();
        }

        peer.LastNews = now;
        return peer;
    }

    private sealed class Peer
    {
        public TimeSpan LastNews { get; set; }

        /// <summary>When a poll or a reply last came from it.</summary>
        public TimeSpan? LastHeard { get; set; }

        public (double? Forward, double? Return) SnrsDb { get; set; }

        public TimeSpan? Reported { get; set; }

        public TelemetryMeter? Telemetry { get; set; }
    }
}
