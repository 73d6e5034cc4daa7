using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Acquisition;

/// <summary>Cuts a stream into windows that overlap, so that every burst's preamble and header lie whole in one of them.</summary>
internal sealed class SlidingWindow
{
    // At the grid's rate. The overlap is several times the longest preamble and header, and a fifth of the window.
    private const int OverlapGridSamples = 16_384;
    private const int WindowGridSamples = 5 * OverlapGridSamples;

    private readonly ISampleSource _source;
    private readonly Iq[] _buffer;
    private int _count;

    /// <param name="oversampling">How many of the stream's samples go to one of the grid's.</param>
    public SlidingWindow(ISampleSource source, double oversampling)
    {
        _source = source;
        _buffer = new Iq[(int)(WindowGridSamples * oversampling)];
        Overlap = (int)(OverlapGridSamples * oversampling);
    }

    /// <summary>How many samples from the end of this window will begin the next.</summary>
    public int Overlap { get; }

    public ReadOnlyMemory<Iq> Samples => _buffer.AsMemory(0, _count);

    /// <summary>How many of <see cref="Samples"/>, at their start, were in the last window too.</summary>
    public int Repeated { get; private set; }

    /// <summary>Moves on to the next window. A mark in the stream ends the window early, and is returned.</summary>
    public StreamMark Advance(CancellationToken cancel)
    {
        Repeated = Math.Min(_count, Overlap);
        _buffer.AsSpan(_count - Repeated, Repeated).CopyTo(_buffer);
        _count = Repeated;

        var mark = StreamMark.None;
        while (mark == StreamMark.None && _count < _buffer.Length)
        {
            (int read, mark) = _source.Read(_buffer.AsSpan(_count), cancel);
            _count += read;
        }

        return mark;
    }
}
