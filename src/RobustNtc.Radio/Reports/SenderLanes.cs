using RobustNtc.Link.Framing;

namespace RobustNtc.Radio.Reports;

/// <summary>Sorts what a receiver gets into lanes, numbered from 0, so that each sender's can go to an output of its own.</summary>
/// <remarks>
/// Each link has a lane, and a sender that restarts keeps it. But two senders may be on the air together with the same link identity.
/// So what a new run sends is held back while the run before it may still be alive. If that is heard again, the new one gets a new lane.
/// </remarks>
internal sealed class SenderLanes<T>
{
    private const int MaxHeld = 64;

    // Past so many lanes, every further sender shares the last, which has no output.
    private const int Overflow = SenderLanes.MaxOutputs;

    // A sender takes longer than this to start again, and most send more often.
    private static readonly TimeSpan SignOfLife = TimeSpan.FromSeconds(1);

    private readonly List<Lane> _lanes = [];
    private readonly List<(SenderId Sender, TimeSpan Time, T Item)> _held = [];

    /// <summary>Returns what can now be placed: this item, earlier ones that were held back, or nothing.</summary>
    /// <param name="time">In the time of the received samples.</param>
    public List<(int Lane, T Item)> Add(SenderId sender, TimeSpan time, T item)
    {
        _held.Add((sender, time, item));
        return Release(time, isFinal: _held.Count > MaxHeld);
    }

    /// <summary>Places whatever is still held back.</summary>
    public List<(int Lane, T Item)> Close() => Release(TimeSpan.Zero, isFinal: true);

    private List<(int Lane, T Item)> Release(TimeSpan now, bool isFinal)
    {
        List<(int Lane, T Item)> placed = [];
        for (int i = 0; i < _held.Count; i++)
        {
            var (sender, time, item) = _held[i];
            if (LaneOf(sender, now, isFinal) is { } lane)
            {
                placed.Add((lane, item));
                _held.RemoveAt(i);
                _lanes.ElementAtOrDefault(lane)?.LastHeard = time;

                // This may have shown that an earlier item's sender is no restart.
                i = -1;
            }
        }

        return placed;
    }

    /// <summary>Null while it cannot yet be told whether a new run is a restart.</summary>
    private int? LaneOf(SenderId sender, TimeSpan now, bool isFinal)
    {
        if (_lanes.FindIndex(lane => lane.Sender == sender) is >= 0 and var own)
        {
            return own;
        }

        // A run that was thought to have restarted is alive after all. It gets its lane back, and the other moves out.
        if (_lanes.Find(lane => lane.Before == sender) is { } taken)
        {
            Open(taken.Sender, taken.LastHeard);
            (taken.Sender, taken.Before) = (sender, null);
            return _lanes.IndexOf(taken);
        }

        TimeSpan first = _held.Find(held => held.Sender == sender).Time;
        Lane? silent = _lanes
            .Where(lane => lane.Sender.Link == sender.Link && lane.LastHeard <= first)
            .Where(lane => !_held.Exists(held => held.Sender == lane.Sender))
            .MinBy(lane => lane.LastHeard);
        if (silent is null)
        {
            return Open(sender, first);
        }

        if (!isFinal && now - silent.LastHeard < SignOfLife)
        {
            return null;
        }

        (silent.Sender, silent.Before) = (sender, silent.Sender);
        return _lanes.IndexOf(silent);
    }

    private int Open(SenderId sender, TimeSpan heard)
    {
        if (_lanes.Count == Overflow)
        {
            return Overflow;
        }

        _lanes.Add(new Lane { Sender = sender, LastHeard = heard });
        return _lanes.Count - 1;
    }

    private sealed class Lane
    {
        public SenderId Sender { get; set; }

        /// <summary>The run that had the lane until this one took it over.</summary>
        public SenderId? Before { get; set; }

        public TimeSpan LastHeard { get; set; }
    }
}

/// <summary>What all kinds of lanes have in common.</summary>
internal static class SenderLanes
{
    /// <summary>Only so many lanes have outputs, as anyone on the air can make up senders.</summary>
    public const int MaxOutputs = 16;
}
