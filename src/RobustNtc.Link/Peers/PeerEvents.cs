using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>What a station of a two-way link has just learned of another. Forward is the way that the pictures go.</summary>
/// <remarks>These are for a display alone, so they may be dropped. The SNRs are means over the last seconds.</remarks>
internal abstract record PeerEvent : LinkEvent;

/// <summary>At a sender: a receiver has answered a poll.</summary>
/// <param name="Run">The receiver's.</param>
/// <param name="ForwardSnrDb">Null until the report in a reply has come through.</param>
/// <param name="ReportAge">The time since its report that is in force was measured.</param>
internal sealed record ReplyHeard(int Run, double? ForwardSnrDb, double ReturnSnrDb, TimeSpan? ReportAge) : PeerEvent;

/// <summary>At a receiver: a sender has asked it to answer.</summary>
/// <param name="ReturnSnrDb">As the poll states it. Null until the sender has heard a few replies.</param>
internal sealed record PollHeard(SenderId Sender, double ForwardSnrDb, double? ReturnSnrDb) : PeerEvent;

/// <summary>At a receiver: it has answered a poll, with a report that was measured on it.</summary>
internal sealed record ReplySent(SenderId To) : PeerEvent;
