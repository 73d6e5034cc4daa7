using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>The receivers that answer a sender's polls. They come and go. It is given the time.</summary>
internal sealed class Audience
{
    public const int MaxMembers = 8;

    // A receiver has left when it has missed so many polls in a row, over so long.
    private const int MissesToLeave = 5;
    private static readonly TimeSpan SilenceToLeave = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan FilePatience = TimeSpan.FromSeconds(10);

    // After so many, pictures are no longer planned for it while others do answer.
    private const int MissesToPassOver = 3;

    // A reply to an older poll than so many is ignored. It is well under the 256 at which their numbers wrap.
    private const int RememberedPolls = 64;

    private readonly List<Member> _members = [];
    private readonly Queue<(byte Number, int To, TimeSpan End)> _polls = new();
    private double? _lastWeakestDb;

    // The last receiver that left in the middle of its file, unless it is back.
    private Member? _leftWithFile;

    public IReadOnlyList<Member> Members => _members;

    public byte NextPoll { get; private set; }

    /// <summary>When the last receiver joined.</summary>
    public TimeSpan? LastJoin { get; private set; }

    /// <summary>When a reply was last <see cref="Garbled"/>.</summary>
    public TimeSpan? LastGarbled { get; set; }

    /// <summary>The lead of the last receiver that answered, though it may have left since.</summary>
    public TimeSpan? LastLead { get; private set; }

    /// <summary>The mean SNR of the weakest receiver. Null if none has reported.</summary>
    public double? WeakestSnrDb => Active.Min(member => member.Peer.MeanSnrDb);

    /// <summary>What all the receivers of a video have. Null until each has acknowledged a frame.</summary>
    public Acknowledgement? Acknowledgement =>
        Active.ConvertAll(member => member.Peer.Acknowledgement) is [_, ..] each && !each.Contains(null)
            ? Acknowledgement.Common(each!)
            : null;

    /// <summary>Each receiver's acknowledgement of the sender's bytes.</summary>
    public Dictionary<int, ByteAck?> ByteAcks =>
        _members.ToDictionary(member => member.Id, ByteAck? (member) => member.Last.Header.Ack);

    private List<Member> Active =>
        _members.FindAll(member => member.Misses < MissesToPassOver) is [_, ..] answering ? answering : _members;

    public Member? Find(int id) => _members.Find(member => member.Id == id);

    /// <summary>Whether a receiver is still sending a file. One that has fallen silent is waited for.</summary>
    public bool IsFileComing(TimeSpan now) =>
        _members.Exists(member => member.Last.Header.HasFile) || now - _leftWithFile?.LastAnswered < FilePatience;

    /// <summary>The poll with the number <see cref="NextPoll"/> is going on air.</summary>
    /// <param name="end">The soonest that it can have ended.</param>
    public void Polled(int to, TimeSpan end)
    {
        _polls.Enqueue((NextPoll++, to, end));
        if (_polls.Count > RememberedPolls)
        {
            _polls.Dequeue();
        }
    }

    /// <summary>Takes a reply, unless it is repeated, or older than another from its receiver.</summary>
    public void Add(Reply reply, TimeSpan arrival)
    {
        int from = reply.Header.Sender.Run!.Value;
        Member? member = Find(from);
        foreach (var (number, to, end) in _polls)
        {
            bool answers = number == reply.Header.Sequence && (to == from || to == PollHeader.AnyoneNew) && end <= arrival;
            if (
                answers
                && (member is null ? _members.Count < MaxMembers && from != PollHeader.AnyoneNew : end > member.LastAnswered)
            )
            {
                member ??= Join(from, arrival);
                member.Add(reply, end, arrival);
                (LastLead, _lastWeakestDb) = (member.Lead, WeakestSnrDb ?? _lastWeakestDb);
            }
        }
    }

    /// <summary>A receiver's window has ended with no reply.</summary>
    public void Missed(Member member, TimeSpan now)
    {
        if (++member.Misses >= MissesToLeave && now - member.LastAnswered > SilenceToLeave)
        {
            _members.Remove(member);
            _leftWithFile = member.Last.Header.HasFile ? member : _leftWithFile;
        }
    }

    /// <summary>One receiver's own report, or a flat one that stands for several. Null if none has reported.</summary>
    public ChannelReport? Channel(TimeSpan now)
    {
        List<ChannelReport> reports = [.. Active.Select(member => member.Peer.Channel(now)).OfType<ChannelReport>()];
        return reports.Count < 2
            ? reports.FirstOrDefault()
            : ChannelReport.Flat(reports[0].Grid, WeakestSnrDb!.Value) with
            {
                Receivers = reports,
            };
    }

    /// <summary>What to plan on while nobody answers: what was assumed, or what the last reports showed if that is less.</summary>
    public ChannelReport OpenLoop(ChannelReport assumed) =>
        _lastWeakestDb < assumed.MeanSnrDb ? ChannelReport.Flat(assumed.Grid, _lastWeakestDb.Value) : assumed;

    private Member Join(int id, TimeSpan now)
    {
        _members.Add(new Member(id));
        LastJoin = now;
        _leftWithFile = _leftWithFile?.Id == id ? null : _leftWithFile;
        return _members[^1];
    }
}
