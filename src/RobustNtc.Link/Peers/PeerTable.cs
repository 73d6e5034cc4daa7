using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>All that a station knows of the others: the receivers that answer it, and each sender that it hears.</summary>
/// <remarks>The thread that sends uses the receivers, and the demodulator's thread looks up the senders. It has no clock of its own.</remarks>
/// <param name="self">Null for a station that sends nothing.</param>
internal sealed class PeerTable(SenderId? self)
{
    // The sender that was heard longest ago is forgotten past so many.
    private const int MaxSenders = 256;

    // The most recently heard is last.
    private readonly List<SenderPeer> _senders = [];

    /// <summary>The one that answers by UDP, a file or the emulator.</summary>
    public ReceiverPeer Receiver { get; } = new();

    /// <summary>Those that answer by radio.</summary>
    public Audience Audience { get; } = new();

    public IReadOnlyList<SenderPeer> Senders => _senders;

    /// <summary>Takes a receiver's message, unless it is about another sender's bursts.</summary>
    /// <param name="arrival">By any clock that does not go back.</param>
    public void Add(ControlMessage message, TimeSpan arrival)
    {
        if (message.About is not null && message.About != self)
        {
            return;
        }

        if (message is Reply reply)
        {
            Audience.Add(reply, arrival);
        }
        else if (message is Garbled)
        {
            Audience.LastGarbled = arrival;
        }
        else
        {
            Receiver.Add(message, arrival);
        }
    }

    /// <summary>The entry of a sender that has just been heard.</summary>
    public SenderPeer Heard(SenderId sender)
    {
        int index = _senders.FindLastIndex(known => known.Id == sender);
        SenderPeer peer = index < 0 ? new SenderPeer(sender) : _senders[index];
        if (index >= 0 || _senders.Count == MaxSenders)
        {
            _senders.RemoveAt(Math.Max(0, index));
        }

        _senders.Add(peer);
        return peer;
    }
}

/// <summary>What a receiver knows of one run of one sender. Each part belongs to the one thread that handles its kind of burst.</summary>
internal sealed class SenderPeer(SenderId id)
{
    // A longer gap in pictures or rows is never counted, so that one header cannot fill a report.
    private const int MaxListedGap = 10_000;

    public SenderId Id => id;

    public DopplerTracker Doppler { get; } = new();

    public GapCounter Pictures { get; } = new(id, MaxListedGap);

    public GapCounter Rows { get; } = new(id, MaxListedGap);

    /// <summary>The header of its last picture or stripe.</summary>
    public PictureHeader? LastPicture { get; set; }
}
