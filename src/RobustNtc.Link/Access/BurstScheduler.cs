using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>Decides what a station sends next, and when. It is a state machine that is given the time, and has no thread.</summary>
/// <remarks>
/// Each frame has a turn: any soundings or polls, then the bytes that are waiting, then the frame. Between turns, bytes use the idle air.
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

    private readonly PeerTable _peers;
    private readonly SoundingSchedule _soundings;
    private readonly PollSchedule? _polls;
    private readonly IEnumerator<Step> _steps;
    private readonly double? _fps;
    private Situation _now;
    private TimeSpan? _nextFrameDue;
    private TimeSpan _gatherUntil;

    // What the last turn's bytes and frame took on air.
    private double _busyMs;

    /// <param name="fps">Null if the frames are not paced.</param>
    /// <param name="twoWay">Null unless the receivers answer by radio.</param>
    public BurstScheduler(PeerTable peers, Soundings soundings, double? fps, Func<PortTiming>? twoWay = null)
    {
        _peers = peers;
        _soundings = new SoundingSchedule(peers.Receiver, soundings, () => _now.Time);
        _polls = twoWay is null ? null : new PollSchedule(peers.Audience, twoWay, () => _now.Time);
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

    /// <summary>Null if the frames are not paced, or the next is late.</summary>
    private TimeSpan? UntilFrame => _nextFrameDue + FrameJitter > _now.Time ? _nextFrameDue - _now.Time : null;

    private IEnumerable<Step> Run()
    {
        foreach (Step step in _soundings.AtStart().Concat(Echo()).Concat(_polls?.AtStart() ?? []).Append(new Step.Open()))
        {
            yield return step;
        }

        while (_now.Frames != Backlog.Ended)
        {
            IEnumerable<Step> steps =
                _now.Frames == Backlog.Waiting ? Turn(hasFrame: true)
                : KeepsWallTime && UntilPoll() == TimeSpan.Zero ? _polls!.WhenIdle(_now.Time + UntilFrame)
                : _now.Bytes == Backlog.Waiting && FillsIdleAir ? BetweenTurns()
                : [new Step.Sleep(KeepsWallTime ? UntilPoll() : null)];
            foreach (Step step in steps)
            {
                yield return step;
            }
        }

        // The run lasts until the bytes have crossed, both ways. After a stop, those that are in hand still get one turn.
        _nextFrameDue = null;
        for (bool isLast = false; !isLast && (_now.Bytes != Backlog.Ended || _peers.Audience.IsFileComing(_now.Time));)
        {
            isLast = _now.IsStopping;
            IEnumerable<Step> steps =
                _now.Bytes == Backlog.Waiting ? Turn(hasFrame: false)
                : isLast ? []
                : UntilPoll() == TimeSpan.Zero ? _polls!.WhenIdle(until: null)
                : [!KeepsWallTime && UntilPoll() is { } wait ? new Step.Idle(wait) : new Step.Sleep(UntilPoll())];
            foreach (Step step in steps)
            {
                yield return step;
            }
        }
    }

    /// <summary>How long the air may stay idle. A poll that would hold up the next frame waits for that frame's turn.</summary>
    private TimeSpan? UntilPoll() =>
        (_polls?.IdleDue - _now.Time) switch
        {
            { TotalMilliseconds: > 0.01 } wait => wait,
            not null when UntilFrame < _polls!.ExpectedCost => UntilFrame + FrameJitter,
            not null => TimeSpan.Zero,
            null => null,
        };

    /// <summary>Repeats the challenge of a keyed receiver that answers by UDP.</summary>
    private IEnumerable<Step> Echo()
    {
        if (_peers.Receiver.Challenge is not null)
        {
            yield return new Step.Poll(PollHeader.AnyoneNew, Window: TimeSpan.Zero);
        }
    }

    private IEnumerable<Step> Turn(bool hasFrame)
    {
        TimeSpan? frameTime = hasFrame && _fps is { } rate ? TimeSpan.FromSeconds(1 / rate) : null;
        _nextFrameDue = KeepsWallTime ? _now.Time + frameTime : null;
        yield return new Step.BeginTurn(hasFrame);
        double idleShare = 1 - (_busyMs / frameTime?.TotalMilliseconds) ?? 0;
        foreach (Step step in _soundings.BeforeTurn().Concat(Echo()).Concat(_polls?.BeforeTurn(idleShare) ?? []))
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
            yield return new Step.SendFrame(spentMs, frameTime is { } time ? _polls?.Reserve(time).TotalMilliseconds ?? 0 : 0);
            _busyMs = spentMs + (_now.LastBurstMs ?? 0);
            foreach (Step step in _now.LastBurstMs is null ? _soundings.InPlaceOfRefused() : [])
            {
                yield return step;
            }
        }
    }

    /// <summary>Bytes that a frame will soon take along wait for it. If it is late, they go without it.</summary>
    private IEnumerable<Step> BetweenTurns()
    {
        TimeSpan? untilFrame = UntilFrame;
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
