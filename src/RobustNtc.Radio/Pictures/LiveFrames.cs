using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Radio.Reconnection;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads a camera or a stream without end, by opening it again whenever it fails or ends.</summary>
internal static class LiveFrames
{
    // An input that is open and gives no frame for so long is said to be away.
    private static readonly TimeSpan Overdue = TimeSpan.FromSeconds(5);

    /// <param name="open">Gives the frames of one opening, and throws <see cref="InvalidDataException"/> with the cause of their end.</param>
    /// <exception cref="OperationCanceledException">It was stopped.</exception>
    public static IEnumerable<Picture> Reconnecting(Func<IEnumerable<Picture>> open, Outage outage, CancellationToken stop)
    {
        using var overdue = new Timer(
            _ => outage.Failed($"no picture came for {Overdue.TotalSeconds} s"),
            null,
            Overdue,
            Timeout.InfiniteTimeSpan
        );
        while (true)
        {
            TimeSpan opened = Clock.Now;
            using (IEnumerator<Picture> frames = Deferred(open).GetEnumerator())
            {
                while (Advance(frames, outage))
                {
                    overdue.Change(Overdue, Timeout.InfiniteTimeSpan);
                    outage.Works();
                    yield return frames.Current;
                }
            }

            Clock.WaitUntil(opened + (2 * Outage.RetryInterval), stop);
            stop.ThrowIfCancellationRequested();
        }
    }

    /// <summary>The opening itself may fail, so it is put off until the first frame is asked for.</summary>
    private static IEnumerable<Picture> Deferred(Func<IEnumerable<Picture>> open) =>
        Enumerable.Repeat(open, 1).SelectMany(each => each());

    private static bool Advance(IEnumerator<Picture> frames, Outage outage)
    {
        try
        {
            return frames.MoveNext();
        }
        catch (InvalidDataException e)
        {
            outage.Failed(LiveInput.HidePassword(e.Message));
            return false;
        }
    }
}
