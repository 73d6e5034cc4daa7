namespace RobustNtc.Radio.Feedback;

/// <summary>A time for each of the latest sequence numbers, shared between threads.</summary>
internal sealed class RecentTimes
{
    private readonly (uint Sequence, TimeSpan Time)?[] _slots = new (uint, TimeSpan)?[1024];

    public void Set(uint sequence, TimeSpan time)
    {
        lock (_slots)
        {
            _slots[sequence % _slots.Length] = (sequence, time);
        }
    }

    public TimeSpan? Get(uint sequence)
    {
        lock (_slots)
        {
            return _slots[sequence % _slots.Length] is { } slot && slot.Sequence == sequence ? slot.Time : null;
        }
    }
}
