using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>Takes the frames of a video, in order.</summary>
internal interface IFrameWriter : IDisposable
{
    void Write(Picture frame);

    void Complete();
}

/// <summary>Gives a stream the pictures that arrive, and nothing for a lost one. Its frames carry their own times.</summary>
internal sealed class ArrivedFrames(IFrameWriter writer) : IPictureOutput
{
    public void Add(Arrival arrival)
    {
        if (arrival.Picture is { } picture)
        {
            writer.Write(picture);
        }
    }

    public void Complete() => writer.Complete();

    public void Dispose() => writer.Dispose();
}

/// <summary>
/// Gives a video one frame for every picture that was sent, so that it keeps its timing. A lost picture repeats the frame before
/// it, and those lost before any has arrived are flat grey.
/// </summary>
internal sealed class FrameTimeline(IFrameWriter writer) : IPictureOutput
{
    private const byte Grey = 128;

    private Picture? _shown;

    // Losses that wait to be written, until a frame's size is known.
    private long _owed;

    public void Add(Arrival arrival)
    {
        (int, int)? size = arrival.Picture is { } first ? (first.Width, first.Height) : arrival.SentSize;
        _shown ??= size is var (width, height) ? Picture.Flat(width, height, Grey) : null;
        for (_owed += arrival.Picture is null ? 1 : 0; _shown is not null && _owed > 0; _owed--)
        {
            writer.Write(_shown);
        }

        if (arrival.Picture is { } picture)
        {
            writer.Write(picture);
            _shown = picture;
        }
    }

    public void Complete() => writer.Complete();

    public void Dispose() => writer.Dispose();
}
