namespace RobustNtc.Link.Streams;

/// <summary>Wakes one thread that waits for any of several things. A ring while it is not waiting ends its next wait at once.</summary>
internal sealed class Doorbell
{
    private readonly object _gate = new();
    private bool _hasRung;

    public void Ring()
    {
        lock (_gate)
        {
            _hasRung = true;
            Monitor.Pulse(_gate);
        }
    }

    /// <param name="timeout">Null waits for a ring.</param>
    public void Wait(TimeSpan? timeout)
    {
        lock (_gate)
        {
            if (!_hasRung)
            {
                Monitor.Wait(
                    _gate,
                    timeout is { } time ? (int)Math.Max(0, Math.Ceiling(time.TotalMilliseconds)) : Timeout.Infinite
                );
            }

            _hasRung = false;
        }
    }
}
