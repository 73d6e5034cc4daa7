namespace RobustNtc.Link.Services.Control;

/// <summary>A time for each of the latest 1,024 pictures, by sequence number. Any thread may use it.</summary>
internal sealed class RecentTimes
{
    // A ring: each picture takes the slot of the one that came a whole turn before it.
    private readonly (uint Sequence, TimeSpan Time)?[] _slots = new (uint, TimeSpan)?[1024];

    public void Set(uint sequence, TimeSpan time)
    {
        lock (_slots)
        {
            _slots[sequence % _slots.Length] = (sequence, time);
        }
    }

    /// <summary>Null if there is no such picture, or it was too long ago.</summary>
    public TimeSpan? Get(uint? sequence)
    {
        lock (_slots)
        {
            return _slots[(sequence ?? 0) % _slots.Length] is { } slot && slot.Sequence == sequence ? slot.Time : null;
        }
    }
}
