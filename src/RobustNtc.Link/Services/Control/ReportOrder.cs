namespace RobustNtc.Link.Services.Control;

/// <summary>Keeps out the reports that a network has repeated or reordered, by the time at which each says that it was sent.</summary>
/// <remarks>
/// That time is by the receiver's clock, which starts from zero with its process. So an earlier time may also mean a receiver that
/// has started again. It is believed once the later times have stopped coming, when there is no fresh report for it to override.
/// </remarks>
internal sealed class ReportOrder
{
    // Half a minute of reports, at 30 pictures a second.
    private const int Remembered = 1024;

    // Longer than a network reorders by, and about what a receiver takes to start.
    private static readonly TimeSpan RestartAfter = TimeSpan.FromMilliseconds(500);

    private readonly Queue<long> _seen = new();
    private (long SentTicks, TimeSpan Arrival)? _newest;

    /// <summary>Records a report's arrival, and returns whether it is news.</summary>
    public bool Admit(long sentTicks, TimeSpan now)
    {
        if (_seen.Contains(sentTicks))
        {
            return false;
        }

        _seen.Enqueue(sentTicks);
        if (_seen.Count > Remembered)
        {
            _seen.Dequeue();
        }

        if (_newest is { } newest && sentTicks < newest.SentTicks && now - newest.Arrival < RestartAfter)
        {
            return false;
        }

        _newest = (sentTicks, now);
        return true;
    }
}
