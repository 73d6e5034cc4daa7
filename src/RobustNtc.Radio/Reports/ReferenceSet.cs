using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>The pictures that a sender was given, by sequence number: it cycles them, so number s is picture s mod their count.</summary>
/// <remarks>The first ones are read ahead and kept. The rest of a long video are read as their numbers come. One thread at a time.</remarks>
internal sealed class ReferenceSet : IDisposable
{
    private const long MaxKeptBytes = 256 << 20;

    private readonly IEnumerable<Frame> _frames;
    private readonly List<Frame> _kept = [];
    private IEnumerator<Frame> _reader;

    // The frames that the reader has given, and how many there are once it has reached their end.
    private long _read;
    private long? _count;

    /// <param name="frames">One cycle, which can be read again.</param>
    /// <exception cref="InvalidDataException">There are none.</exception>
    public ReferenceSet(IEnumerable<Frame> frames)
    {
        _frames = frames;
        _reader = frames.GetEnumerator();
        for (long bytes = 0; bytes < MaxKeptBytes && Advance(); bytes += _reader.Current.Picture.Rgb.Length)
        {
            _kept.Add(_reader.Current);
        }

        if (_kept.Count == 0)
        {
            throw new InvalidDataException("--reference has no picture that can be read");
        }
    }

    /// <summary>The pictures known to be in a cycle so far.</summary>
    public long KnownCount => _count ?? _read;

    /// <summary>Reads to the end, if that has not been seen yet.</summary>
    public long Count()
    {
        while (_count is null && Advance()) { }

        return KnownCount;
    }

    public Frame At(long sequence)
    {
        while (true)
        {
            long index = sequence % (_count ?? long.MaxValue);
            if (index < _kept.Count)
            {
                return _kept[(int)index];
            }

            if (index == _read - 1)
            {
                return _reader.Current;
            }

            if (index < _read)
            {
                Rewind();
            }

            if (!Advance())
            {
                Rewind();
            }
        }
    }

    /// <summary>The pictures just before and after one, as far as they are at hand.</summary>
    public IEnumerable<Frame> Neighbours(long sequence)
    {
        long cycle = _count ?? long.MaxValue;
        long[] indices = [sequence == 0 ? cycle - 1 : (sequence - 1) % cycle, (sequence + 1) % cycle];
        return indices.Where(index => index < _kept.Count).Select(index => _kept[(int)index]);
    }

    public void Dispose() => _reader.Dispose();

    private bool Advance()
    {
        if (_reader.MoveNext())
        {
            _read++;
            return true;
        }

        // An input that has shrunk since it was first read still has the frames that were kept.
        _count = Math.Max(_read, _kept.Count);
        _read = long.MaxValue;
        return false;
    }

    private void Rewind()
    {
        _reader.Dispose();
        _reader = _frames.GetEnumerator();
        _read = 0;
    }
}
