namespace RobustNtc.Radio.Monitoring;

/// <summary>Learns how often pictures come, and so when the next is overdue. It is given the time.</summary>
/// <param name="start">Silence is counted from here until a picture arrives.</param>
internal sealed class ArrivalPace(TimeSpan start)
{
    private const int RememberedIntervals = 5;
    private const double OverdueIntervals = 1.5;

    // A shorter pause is too brief for a person to care about.
    private static readonly TimeSpan LeastPatience = TimeSpan.FromSeconds(2);

    private readonly Queue<TimeSpan> _intervals = new();
    private (long Number, TimeSpan Time)? _last;

    /// <summary>The time between pictures that the run was set to, if this end knows it.</summary>
    public TimeSpan Stated { get; set; }

    /// <param name="number">Counts lost pictures too, so that losses do not look like a slower link.</param>
    public void Arrived(long number, TimeSpan now)
    {
        if (_last is var (before, then))
        {
            _intervals.Enqueue((now - then) / (number - before));
        }

        if (_intervals.Count > RememberedIntervals)
        {
            _intervals.Dequeue();
        }

        _last = (number, now);
    }

    public TimeSpan Silence(TimeSpan now) => now - (_last?.Time ?? start);

    /// <summary>It goes by the median interval, which one outage does not move.</summary>
    public bool IsOverdue(TimeSpan now)
    {
        TimeSpan median = _intervals.Order().ElementAtOrDefault(_intervals.Count / 2);
        return Silence(now) >= LeastPatience && Silence(now) >= OverdueIntervals * (median > Stated ? median : Stated);
    }
}
