using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>How things stand when the scheduler is asked.</summary>
/// <param name="LastBurstMs">The time that the last step took on air, with its gap. Null if it sent nothing.</param>
internal readonly record struct Situation(TimeSpan Time, Backlog Frames, Backlog Bytes, double? LastBurstMs, bool IsStopping);

/// <summary>What a station is to do next.</summary>
internal abstract record Step
{
    /// <summary>Lets the frames start to come.</summary>
    public sealed record Open : Step;

    /// <summary>Sleeps until a backlog changes, or for so long at most.</summary>
    public sealed record Sleep(TimeSpan? Timeout) : Step;

    /// <summary>Begins the turn of the frame that is waiting, or of bytes alone when the frames have ended.</summary>
    public sealed record BeginTurn(bool HasFrame) : Step;

    /// <summary>Sounds the channel, and waits so long at most for the report.</summary>
    public sealed record Sound(TimeSpan Wait) : Step;

    /// <param name="SpentMs">The part of this turn that earlier bursts have taken.</param>
    /// <param name="LimitMs">For the burst and its gap.</param>
    public sealed record SendBytes(double SpentMs, double LimitMs) : Step;

    public sealed record SendFrame(double SpentMs) : Step;

    public sealed record End : Step;
}

/// <summary>Decides what a station sends next, and when. It is a state machine that is given the time, and has no thread.</summary>
/// <remarks>
/// Each frame has a turn: any soundings, then the bytes that are waiting, then the frame. Between turns, bytes use the idle air.
/// </remarks>
internal sealed class BurstScheduler
{
    // With a frame rate, bytes may take this share of each frame's time. With none, they may hold up a frame for so long.
    private const double BytesShare = 0.5,
        UnpacedBytesMs = 100;

    // A burst of bytes between turns lasts no longer than this, as a frame may come at any moment.
    private const double IdleBytesMs = 20;

    // Bytes wait this long for company, since a burst's preamble and header outlast a small datagram.
    private static readonly TimeSpan Gathering = TimeSpan.FromMilliseconds(10);

    // A frame that is no later than this is still waited for.
    private static readonly TimeSpan FrameJitter = TimeSpan.FromMilliseconds(4);

    private readonly SoundingSchedule _soundings;
    private readonly IEnumerator<Step> _steps;
    private readonly double? _fps;
    private Situation _now;
    private TimeSpan? _nextFrameDue;
    private TimeSpan _gatherUntil;

    /// <param name="fps">Null if the frames are not paced.</param>
    public BurstScheduler(ReceiverPeer receiver, Soundings soundings, double? fps)
    {
        _soundings = new SoundingSchedule(receiver, soundings, () => _now.Time);
        _fps = fps;
        _steps = Run().GetEnumerator();
    }

    /// <summary>Whether the time passes while nothing is sent. On a recording or a free-running emulator it does not.</summary>
    public bool KeepsWallTime { get; init; } = true;

    /// <summary>Whether bytes may go between turns. That would make a run of files depend on the speed of the computer.</summary>
    public bool FillsIdleAir { get; init; } = true;

    public Step Next(Situation now)
    {
        _now = now;
        return _steps.MoveNext() ? _steps.Current : new Step.End();
    }

    private IEnumerable<Step> Run()
    {
        foreach (Step step in _soundings.AtStart().Append(new Step.Open()))
        {
            yield return step;
        }

        while (_now.Frames != Backlog.Ended)
        {
            IEnumerable<Step> steps =
                _now.Frames == Backlog.Waiting ? Turn(hasFrame: true)
                : _now.Bytes == Backlog.Waiting && FillsIdleAir ? BetweenTurns()
                : [new Step.Sleep(Timeout: null)];
            foreach (Step step in steps)
            {
                yield return step;
            }
        }

        // After a stop, the bytes that are in hand still get one turn.
        for (bool isLast = false; _now.Bytes != Backlog.Ended && !isLast;)
        {
            isLast = _now.IsStopping;
            IEnumerable<Step> steps =
                _now.Bytes == Backlog.Waiting ? Turn(hasFrame: false)
                : isLast ? []
                : [new Step.Sleep(Timeout: null)];
            foreach (Step step in steps)
            {
                yield return step;
            }
        }
    }

    private IEnumerable<Step> Turn(bool hasFrame)
    {
        _nextFrameDue = KeepsWallTime && _fps is { } rate ? _now.Time + TimeSpan.FromSeconds(1 / rate) : null;
        yield return new Step.BeginTurn(hasFrame);
        foreach (Step step in _soundings.BeforeTurn())
        {
            yield return step;
        }

        double limitMs = (hasFrame ? BytesShare * 1000 / _fps : null) ?? UnpacedBytesMs,
            spentMs = 0;
        while (_now.Bytes == Backlog.Waiting)
        {
            yield return new Step.SendBytes(spentMs, limitMs - spentMs);
            if (_now.LastBurstMs is not { } burstMs)
            {
                break;
            }

            spentMs += burstMs;
        }

        if (hasFrame)
        {
            yield return new Step.SendFrame(spentMs);
            foreach (Step step in _now.LastBurstMs is null ? _soundings.InPlaceOfRefused() : [])
            {
                yield return step;
            }
        }
    }

    /// <summary>Bytes that a frame will soon take along wait for it. If it is late, they go without it.</summary>
    private IEnumerable<Step> BetweenTurns()
    {
        TimeSpan? untilFrame = _nextFrameDue + FrameJitter > _now.Time ? _nextFrameDue - _now.Time : null;
        if (untilFrame < Gathering || (KeepsWallTime && _now.Time < _gatherUntil))
        {
            yield return new Step.Sleep(untilFrame < Gathering ? untilFrame + FrameJitter : _gatherUntil - _now.Time);
            yield break;
        }

        yield return new Step.SendBytes(SpentMs: 0, Math.Min(IdleBytesMs, untilFrame?.TotalMilliseconds ?? IdleBytesMs));
        if (_now.LastBurstMs is null)
        {
            yield return new Step.Sleep(Gathering);
        }
        else if (_now.Bytes != Backlog.Waiting)
        {
            _gatherUntil = _now.Time + Gathering;
        }
    }
}
