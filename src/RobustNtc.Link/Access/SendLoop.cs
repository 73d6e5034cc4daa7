using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>A burst went on air only to sound the channel.</summary>
internal sealed record ChannelSounded(double AirTimeMs) : LinkEvent;

/// <summary>The thread that sends. It asks the scheduler for each step, and carries it out with the services and the modem.</summary>
internal sealed class SendLoop(SendingSide side, PeerTable peers, Action<LinkEvent> post)
{
    private readonly BurstWriter _writer = new(side.Output);
    private readonly IControlTransport _control = side.Control;
    private readonly Doorbell _doorbell = new();
    private readonly TaskCompletionSource _opened = new();

    // What the bursts of this turn are planned on, and its frame's number.
    private ChannelReport _channel = side.Assumed;
    private uint _frame;
    private bool _hasFallenBack;

    private bool KeepsWallTime => side.IsRealTime || side.Output.Sink.IsLive;

    private double GapMs => 1000.0 * AirInterface.FrameGapSamples / _writer.Grid.SampleRateHz;

    public void Start(Stages stages, CancellationToken stop)
    {
        _control.Open(side.Identity, side.Output.Air.Grid, post);
        side.Output.Sink.Start(stages);
        var context = new SendContext(stages, _opened.Task, _doorbell.Ring, post, KeepsWallTime, stop);
        side.Frames?.Start(context);
        side.Bytes?.Start(context);
        stages.Start("send", () => Run(stop, stages.Abort), Finish);
    }

    private void Run(CancellationToken stop, CancellationToken abort)
    {
        using CancellationTokenRegistration onStop = stop.Register(_doorbell.Ring),
            onAbort = abort.Register(_doorbell.Ring);
        var scheduler = new BurstScheduler(peers.Receiver, _control.Soundings, side.Fps)
        {
            KeepsWallTime = KeepsWallTime,
            FillsIdleAir = KeepsWallTime || side.Bytes?.IsLive == true,
        };
        double? lastBurstMs = null;
        while (true)
        {
            abort.ThrowIfCancellationRequested();
            TakeMessages();
            Backlog frames = side.Frames?.Backlog ?? Backlog.Ended;
            if (side.Frames is not null && frames == Backlog.Ended)
            {
                side.Bytes?.Close();
            }

            Backlog bytes = side.Bytes?.Backlog ?? Backlog.Ended;
            Step step = scheduler.Next(new Situation(_control.Now, frames, bytes, lastBurstMs, stop.IsCancellationRequested));
            if (step is Step.End)
            {
                return;
            }

            lastBurstMs = Do(step)?.AirTimeMs + GapMs;
        }
    }

    private void Finish()
    {
        try
        {
            side.Frames?.Close();
            side.Bytes?.Close();
        }
        finally
        {
            side.Output.Sink.Complete();
        }
    }

    /// <summary>Returns the burst that was sent, if any was.</summary>
    private Burst? Do(Step step)
    {
        switch (step)
        {
            case Step.Open:
                _opened.SetResult();
                return null;
            case Step.Sleep(var timeout):
                _doorbell.Wait(timeout);
                return null;
            case Step.BeginTurn(var hasFrame):
                BeginTurn(hasFrame);
                return null;
            case Step.Sound(var wait):
                return Sound(wait);
            case Step.SendBytes(var spentMs, var limitMs):
                return Send(side.Bytes!.Fill(Slot(spentMs) with { LimitMs = limitMs - GapMs }));
            case Step.SendFrame(var spentMs):
                Burst? burst = Send(side.Frames!.Fill(Slot(spentMs)));
                side.Frames.EndTurn();
                return burst;
            default:
                throw new ArgumentOutOfRangeException(nameof(step));
        }
    }

    private void BeginTurn(bool hasFrame)
    {
        _frame = hasFrame ? side.Frames!.Advance() : 0;
        if (hasFrame && side.Fps is { } rate && !KeepsWallTime)
        {
            side.Output.Sink.IdleUntil(TimeSpan.FromSeconds(_frame / rate));
        }

        _control.BeginTurn();
    }

    private Burst Sound(TimeSpan wait)
    {
        long reports = peers.Receiver.Reports;
        var sounding = Burst.Sounding(_writer.Grid, side.Identity, _frame);
        Send(sounding);
        post(new ChannelSounded(sounding.AirTimeMs));
        TimeSpan deadline = _control.Now + wait;
        while (peers.Receiver.Reports == reports && _control.Take(deadline - _control.Now) is var (message, time))
        {
            peers.Add(message, time);
        }

        return sounding;
    }

    private Burst? Send(Burst? burst)
    {
        if (burst is not null)
        {
            _control.BeforeBurst(burst);
            _writer.Write(burst);
            _control.AfterBurst(burst);
        }

        return burst;
    }

    /// <summary>All the bursts of a turn are planned on the report that was in force at the first.</summary>
    private BurstSlot Slot(double spentMs)
    {
        if (spentMs == 0)
        {
            _channel = (peers.Receiver.Channel(_control.Now) ?? Fallback()) with { Grid = _writer.Grid };
        }

        return new BurstSlot(side.Identity, _channel.After(spentMs))
        {
            SpentMs = spentMs,
            Acknowledgement = _control.CarriesAcknowledgements ? LatestAcknowledgement : null,
        };
    }

    private ChannelReport Fallback()
    {
        if (_control.Soundings is Soundings.Never or Soundings.BeforeEachPicture)
        {
            return peers.Receiver.Assumed ?? side.Assumed;
        }

        if (_control.Soundings == Soundings.WhenReportsLapse && !_hasFallenBack)
        {
            _hasFallenBack = true;
            post(new Note("no channel report has come; using a cautious loading until one does"));
        }

        return peers.Receiver.Cautious(side.Assumed);
    }

    private Acknowledgement? LatestAcknowledgement()
    {
        _control.BeforeAcknowledgements();
        TakeMessages();
        return peers.Receiver.Acknowledgement;
    }

    private void TakeMessages()
    {
        while (_control.Take(TimeSpan.Zero) is var (message, time))
        {
            peers.Add(message, time);
        }
    }
}
