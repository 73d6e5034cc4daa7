namespace RobustNtc.Link.Services.Pictures;

/// <summary>What a sender leaves out on a machine that cannot keep up: first pixels, and then frames.</summary>
/// <remarks>Each level of its <see cref="LoadShedder"/> takes half an octave off one of them.</remarks>
/// <param name="canScale">False for a video and the baselines, which keep their size.</param>
/// <param name="note">Is told of each change.</param>
internal sealed class SenderLoad(bool canScale, Action<string>? note)
{
    // Below a quarter of the pixels, the scaling itself is most of the work.
    private const int SizeLevels = 4,
        RateLevels = 10;

    // A sender that works for less than this share of a frame's time is held up by the air or the reports, and less work would not help.
    private const double BusyShare = 0.6;

    private readonly LoadShedder _shedder = new((canScale ? SizeLevels : 0) + RateLevels);
    private TimeSpan _lastDue;
    private double _credit;

    /// <summary>As <see cref="Link.Schemes.Reduction.Steps"/>.</summary>
    public int Steps => canScale ? Math.Min(SizeLevels, _shedder.Level) : 0;

    private double FrameShare => Math.Pow(2, (Steps - _shedder.Level) / 2.0);

    /// <summary>Whether a frame is to be sent.</summary>
    /// <param name="isWaiting">The frame before it has not been started.</param>
    /// <param name="work">How long the last frame that was sent took to make.</param>
    public bool Admit(TimeSpan due, bool isWaiting, TimeSpan work, bool isReceiverBehind)
    {
        _credit += FrameShare;
        if (_credit < 1)
        {
            return false;
        }

        _credit -= 1;
        if (_shedder.Observe(due, isReceiverBehind || (isWaiting && work > BusyShare * (due - _lastDue))))
        {
            note?.Invoke(Describe());
        }

        _lastDue = due;
        return true;
    }

    private string Describe()
    {
        string size = FormattableString.Invariant(
                $"pictures are coded at {100 * Math.Pow(2, -Steps / 4.0):F0}% of their width and height"
            ),
            rate = FormattableString.Invariant($"{100 * FrameShare:F0}% of the frames are sent");
        return (Steps > 0, FrameShare < 1) switch
        {
            (false, false) => "every frame is sent at its full size again",
            (true, false) => $"this machine cannot keep up, so {size}",
            (false, true) => $"this machine cannot keep up, so {rate}",
            _ => $"this machine cannot keep up, so {size}, and {rate}",
        };
    }
}
