using RobustNtc.Codec.Video;

namespace RobustNtc.Link.Video;

/// <summary>A receiver's references: its last few frames, and the newest that it has intact. It stands in for any other.</summary>
internal sealed class HeldFrames(int rows, int columns) : IDisposable
{
    // Enough for a burst that comes twice, or one out of its turn.
    private const int Recent = 3;

    // With several receivers, a sender may go back so far to a frame that all of them have intact.
    private const int RecentIntact = 8;

    // Motion is followed through so many lost frames. A frame that is older than the last does not outlive so many more.
    private const int MaxExtrapolated = 3,
        Lifetime = 32;

    // In the order that they came.
    private readonly List<Entry> _entries = [];
    private long _added;

    /// <summary>The sequence number of the last frame that came intact, while it is held.</summary>
    public uint? Intact => _entries.FindLast(entry => entry.IsIntact)?.Sequence;

    /// <inheritdoc cref="Peers.Acknowledgement.EarlierIntact"/>
    public byte EarlierIntact =>
        (byte)
            _entries
                .Where(entry => entry.IsIntact && Intact - entry.Sequence is >= 1 and <= RecentIntact)
                .Aggregate(0, (bits, entry) => bits | (1 << ((int)(Intact!.Value - entry.Sequence) - 1)));

    /// <summary>The last that was added.</summary>
    public HeldFrame Newest => _entries[^1].Frame;

    /// <summary>The frame with a sequence number, or the best guess at it. It stays good until the next is added.</summary>
    /// <param name="motion">Of the frame after it, if that is known.</param>
    public HeldFrame Find(uint sequence, MotionField? motion)
    {
        if (_entries.FindLast(entry => entry.Sequence == sequence) is { } exact)
        {
            return exact.Frame;
        }

        // Sequence numbers wrap, so any later frame counts as a very old one.
        Entry? nearest = _entries.MinBy(entry => sequence - entry.Sequence);
        uint missed = nearest is null ? uint.MaxValue : sequence - nearest.Sequence;
        HeldFrame guess =
            missed > Lifetime ? HeldFrame.Unknown(rows, columns, nearest?.Frame.Image) : nearest!.Frame.Extrapolated(motion);
        for (int step = 1; missed <= Lifetime && step < missed; step++)
        {
            using HeldFrame before = guess;
            guess = before.Extrapolated(step < MaxExtrapolated ? motion : new MotionField(rows, columns));
        }

        _entries.Add(new Entry(sequence, guess, IsIntact: false, _added));
        return guess;
    }

    public void Add(uint sequence, HeldFrame frame, bool intact)
    {
        _entries.Add(new Entry(sequence, frame, intact, ++_added));
        Entry? kept = _entries.FindLast(entry => entry.IsIntact && _added - entry.Added < Lifetime);
        foreach (
            Entry old in _entries
                .SkipLast(Recent)
                .Where(entry => !ReferenceEquals(entry, kept) && !(entry.IsIntact && _added - entry.Added < RecentIntact))
                .ToList()
        )
        {
            _entries.Remove(old);
            old.Frame.Dispose();
        }
    }

    public void Dispose() => _entries.ForEach(entry => entry.Frame.Dispose());

    private sealed record Entry(uint Sequence, HeldFrame Frame, bool IsIntact, long Added);
}
