namespace RobustNtc.Radio.Feedback;

/// <summary>Estimates another host's clock from round trips, by Cristian's algorithm. Any thread may use it.</summary>
/// <remarks>
/// The other clock was read at some moment of each round trip. Taking that as the middle gives an offset that is wrong by at most
/// half the trip, so the trip with the smallest such bound is kept.
/// </remarks>
internal sealed class RemoteClock
{
    // Two crystals may drift apart at this rate, so a bound widens as it ages.
    private const double MaxDrift = 100e-6;

    private readonly Lock _lock = new();
    private Measurement? _best;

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

    /// <param name="asked">When the trip began, by this host's clock.</param>
    /// <param name="answered">What the other clock read.</param>
    /// <param name="now">When the trip ended, by this host's clock.</param>
    public void Add(TimeSpan asked, TimeSpan answered, TimeSpan now)
    {
        if (now < asked)
        {
            return;
        }

        var trip = new Measurement(Offset: answered - ((asked + now) / 2), Bound: (now - asked) / 2, Taken: now);
        lock (_lock)
        {
            _best ??= trip;
            bool tighter = trip.Bound <= _best.BoundAt(now);

            // Two offsets that cannot both be true mean that the other end has started again.
            bool restarted = (trip.Offset - _best.Offset).Duration() > trip.Bound + _best.BoundAt(now);
            if (tighter || restarted)
            {
                _best = trip;
            }
        }
    }

    /// <summary>A time of the other clock by this one; null if it is null, or there has been no round trip.</summary>
    public TimeSpan? ToLocal(TimeSpan? remote, TimeSpan now)
    {
        lock (_lock)
        {
            if (remote is null || _best is null)
            {
                return null;
            }

            if (Uncertainty is null || _best.BoundAt(now) > Uncertainty)
            {
                Uncertainty = _best.BoundAt(now);
            }

            return remote - _best.Offset;
        }
    }

    private sealed record Measurement(TimeSpan Offset, TimeSpan Bound, TimeSpan Taken)
    {
        public TimeSpan BoundAt(TimeSpan now) => Bound + ((now - Taken) * MaxDrift);
    }
}
