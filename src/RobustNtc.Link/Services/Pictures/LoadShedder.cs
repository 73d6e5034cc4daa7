namespace RobustNtc.Link.Services.Pictures;

/// <summary>Decides how much work an end leaves out, from how often it is behind. One thread calls it.</summary>
/// <remarks>A stall that passes changes nothing. A lower level is tried after a while, and less often each time that it fails.</remarks>
internal sealed class LoadShedder(int highestLevel)
{
    // A verdict takes at least so many frames, and so long.
    private const int WindowFrames = 8;
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(0.5),
        FirstPatience = TimeSpan.FromSeconds(3);

    private TimeSpan? _windowStart;
    private TimeSpan _patience = FirstPatience,
        _calmSince;
    private int _frames,
        _behind;
    private bool _isOnTrial,
        _hasRisen;

    /// <summary>0 leaves out nothing.</summary>
    public int Level { get; private set; }

    /// <summary>Takes each frame in turn, and returns whether the level changed.</summary>
    public bool Observe(TimeSpan now, bool isBehind)
    {
        _windowStart ??= now;
        _frames++;
        _behind += isBehind ? 1 : 0;
        if (_frames < WindowFrames || now - _windowStart < Window)
        {
            return false;
        }

        double share = (double)_behind / _frames;
        (_windowStart, _frames, _behind) = (now, 0, 0);
        int before = Level;

        // Just after a rise, the frames that had piled up are still going through.
        if (share > (_hasRisen ? 0.85 : 0.5))
        {
            Level = Math.Min(highestLevel, Level + (share > 0.85 && !_isOnTrial ? 2 : 1));
            _patience *= _isOnTrial ? 2 : 1;
            (_calmSince, _isOnTrial) = (now, false);
        }
        else if (now - _calmSince >= _patience)
        {
            _patience = _isOnTrial ? FirstPatience : _patience;
            (_calmSince, _isOnTrial) = (now, Level > 0);
            Level = Math.Max(0, Level - 1);
        }

        _hasRisen = Level > before;
        return Level != before;
    }
}
