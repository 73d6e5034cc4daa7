using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Link.Services.Control;

/// <summary>A receiver's time on the air after a poll, in the time of its received samples.</summary>
/// <param name="Start">When its first burst starts. Without timestamps, the latest that it is reckoned to.</param>
/// <param name="Length">How long its bursts may last together.</param>
/// <param name="Unseen">The part of the time until then that is only a guess at the radio's delay.</param>
internal readonly record struct ReplyTurn(TimeSpan Start, TimeSpan Length, TimeSpan Unseen);

/// <summary>A receiver's rules for answering one sender's polls. It is given the time, and has no thread.</summary>
/// <param name="self">The receiver's run.</param>
internal sealed class Membership(int self)
{
    // Covers the error of a burst's measured end, and of a radio's timestamps.
    private static readonly TimeSpan Margin = TimeSpan.FromMicroseconds(100);

    private (uint Number, TimeSpan End)? _last;
    private bool _wasNamed;

    /// <summary>Null if a poll's window can no longer be met.</summary>
    /// <param name="end">When the poll ended.</param>
    /// <param name="now">Null if that is not known.</param>
    public static ReplyTurn? TurnAfter(PollHeader poll, TimeSpan end, TimeSpan? now, PortTiming port)
    {
        if (now is not { } present)
        {
            return null;
        }

        TimeSpan earliest = end + poll.NotBefore + (port.IsTimed ? TimeSpan.Zero : port.Latency),
            start = present + port.Latency > earliest ? present + port.Latency : earliest,
            length = end + poll.Window - Margin - start;
        return length > TimeSpan.Zero ? new ReplyTurn(start, length, port.IsTimed ? TimeSpan.Zero : port.Latency) : null;
    }

    /// <summary>Takes a poll, and says whether this receiver is to answer it.</summary>
    /// <remarks>A sender names each receiver that it knows between two open polls. One that was not named answers the next.</remarks>
    public bool IsAsked(PollHeader poll, TimeSpan end)
    {
        bool isRepeat =
            _last is var (number, time) && (end <= time || (number == poll.Sequence && end - time < PollHeader.LongestWindow));
        if (isRepeat || poll.Window == TimeSpan.Zero)
        {
            return false;
        }

        _last = (poll.Sequence, end);
        if (poll.To != PollHeader.AnyoneNew)
        {
            _wasNamed |= poll.To == self;
            return poll.To == self;
        }

        bool isKnown = _wasNamed;
        _wasNamed = false;
        return !isKnown && Whitening.Word((long)self << 32, poll.Sequence) % (1UL << poll.Contention) == 0;
    }
}
