using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Control;

/// <summary>A sender's clock, as its polls state it. Any thread may use it.</summary>
/// <remarks>The sender has halved the shortest round trip. A poll can only be later than that, so the earliest of late is believed.</remarks>
internal sealed class PolledClock
{
    private const int RecentPolls = 64;

    // The radio's own delay before the samples are read, which neither end can see.
    private static readonly TimeSpan ReadDelay = TimeSpan.FromMilliseconds(1);

    private readonly Queue<(SenderId Sender, ClockStamp Stated, TimeSpan Heard)> _polls = new();

    /// <summary>The most by which a time that was converted may be wrong.</summary>
    public TimeSpan? Uncertainty { get; private set; }

    /// <param name="heard">When the poll ended, by <see cref="Clock"/>.</param>
    public void Add(SenderId sender, ClockStamp stated, TimeSpan uncertainty, TimeSpan heard)
    {
        lock (_polls)
        {
            _polls.Enqueue((sender, stated, heard));
            if (_polls.Count > RecentPolls)
            {
                _polls.Dequeue();
            }

            Uncertainty = uncertainty + ReadDelay < Uncertainty ? Uncertainty : uncertainty + ReadDelay;
        }
    }

    /// <summary>A recent time of a sender's by <see cref="Clock"/>. Null until it has polled this receiver.</summary>
    public TimeSpan? ToLocal(SenderId sender, ClockStamp time)
    {
        TimeSpan oldest = Clock.Now - TimeSpan.FromSeconds(10);
        lock (_polls)
        {
            return _polls
                .Where(poll => poll.Sender == sender && poll.Heard > oldest)
                .Min(TimeSpan? (poll) => poll.Heard + time.Since(poll.Stated));
        }
    }
}
