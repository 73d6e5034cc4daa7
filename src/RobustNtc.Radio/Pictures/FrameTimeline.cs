using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>Takes the frames of a video, in order.</summary>
internal interface IFrameWriter : IDisposable
{
    void Write(Picture frame);

    void Complete();
}

/// <summary>
/// Gives a video one frame for every picture that was sent, so that it keeps its timing. A lost picture repeats the frame before
/// it, and those lost before any has arrived are flat grey.
/// </summary>
/// <remarks>
/// Pictures that arrive do so in order. A loss may be known early, as when the sender drops a picture while older ones are still on
/// their way, and is then held until its turn.
/// </remarks>
internal sealed class FrameTimeline(IFrameWriter writer) : IPictureOutput
{
    private const byte Grey = 128;

    private readonly PriorityQueue<Arrival, long> _heldLosses = new();
    private Picture? _shown;
    private long _nextSequence;

    public void Add(Arrival arrival)
    {
        long sequence = arrival.Sequence ?? _nextSequence;
        if (arrival.Picture is { } picture)
        {
            _shown ??= Picture.Flat(picture.Width, picture.Height, Grey);
            RepeatForLosses(() => sequence - 1);
            writer.Write(picture);
            _shown = picture;
            _nextSequence = sequence + 1;
        }
        else
        {
            _shown ??= arrival.SentSize is var (width, height) ? Picture.Flat(width, height, Grey) : null;
            _heldLosses.Enqueue(arrival, sequence);
        }

        RepeatForLosses(() => _nextSequence);
    }

    public void Complete()
    {
        RepeatForLosses(() => long.MaxValue);
        writer.Complete();
    }

    public void Dispose() => writer.Dispose();

    /// <param name="lastDue">The highest sequence number whose turn has come. Each repeat may raise it.</param>
    private void RepeatForLosses(Func<long> lastDue)
    {
        while (_shown is not null && _heldLosses.TryPeek(out _, out long sequence) && sequence <= lastDue())
        {
            _heldLosses.Dequeue();
            writer.Write(_shown);
            _nextSequence = Math.Max(_nextSequence, sequence + 1);
        }
    }
}
