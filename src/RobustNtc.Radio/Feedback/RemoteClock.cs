namespace RobustNtc.Radio.Feedback;

/// <summary>
/// The other host's clock, from round trips. It was read at some moment inside each, so the shortest bounds it best.
/// </summary>
internal sealed class RemoteClock
{
    // Two crystals may drift apart by this much, so an old round trip counts as a longer one.
    private const double MaxDrift = 100e-6;

    private readonly Lock _lock = new();
    private (TimeSpan Offset, TimeSpan Bound, TimeSpan Taken)? _best;

    /// <summary>The other clock less this one.</summary>
    public TimeSpan? Offset
    {
        get
        {
            lock (_lock)
            {
                return _best?.Offset;
            }
        }
    }

    /// <summary>The widest bound on the error of any time that was converted.</summary>
    public TimeSpan? Uncertainty { get; private set; }

    public void Add(TimeSpan asked, TimeSpan answered, TimeSpan now)
    {
        lock (_lock)
        {
            // An offset outside the old bound means that the other end has started again.
            var (offset, bound) = (answered - ((asked + now) / 2), (now - asked) / 2);
            if (
                now >= asked
                && (_best is not { } best || bound <= Aged(now) || (offset - best.Offset).Duration() > bound + Aged(now))
            )
            {
                _best = (offset, bound, now);
            }
        }
    }

    public TimeSpan? ToLocal(TimeSpan? remote, TimeSpan now)
    {
        lock (_lock)
        {
            Uncertainty = remote is null || _best is null || Uncertainty > Aged(now) ? Uncertainty : Aged(now);
            return remote - _best?.Offset;
        }
    }

    private TimeSpan Aged(TimeSpan now) => _best is { } best ? best.Bound + ((now - best.Taken) * MaxDrift) : TimeSpan.Zero;
}
