using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>The air was taken by a sounding, or by a poll and the wait for its reply.</summary>
internal sealed record ChannelSounded(double AirTimeMs) : LinkEvent;

/// <summary>The thread that sends. It asks the scheduler for each step, and carries it out with the services and the modem.</summary>
internal sealed class SendLoop(SendingSide side, PeerTable peers, Action<LinkEvent> post)
{
    // A poll is made for a fade this far below the mean SNR of its receiver.
    private const double PollMarginDb = 10;

    private readonly BurstWriter _writer = new(side.Output, side.Cipher, side.Own) { LeadIn = side.LeadIn };
    private readonly PowerControl _power = new(side.Output.Air, side.Backoff);
    private readonly IControlTransport _control = side.Control;
    private readonly Doorbell _doorbell = new();
    private readonly TaskCompletionSource _opened = new();

    // What the bursts of this turn are planned on, and its frame's number.
    private ChannelReport _channel = side.Assumed;
    private uint _frame;
    private bool _hasFallenBack;

    private bool KeepsWallTime => side.IsRealTime || side.Output.Sink.IsLive;

    private bool IsTwoWay => _control.TwoWay is not null;

    private double GapMs =>
        (1000.0 * AirInterface.FrameGapSamples / _writer.Grid.SampleRateHz) + _writer.LeadIn.TotalMilliseconds;

    /// <param name="ended">Is told when the last burst has been written.</param>
    public void Start(Stages stages, Action ended, CancellationToken stop)
    {
        _control.Open(side.Identity, side.Output.Air.Grid, post, side.Cipher);
        side.Output.Sink.Start(stages);
        var context = new SendContext(stages, _opened.Task, _doorbell.Ring, post, KeepsWallTime, stop);
        side.Frames?.Start(context);
        side.Bytes?.Start(context);
        stages.Start("send", () => Run(stop, stages.Abort), () => Finish(ended));
    }

    private void Run(CancellationToken stop, CancellationToken abort)
    {
        using CancellationTokenRegistration onStop = stop.Register(_doorbell.Ring),
            onAbort = abort.Register(_doorbell.Ring);
        var scheduler = new BurstScheduler(peers, _control.Soundings, side.Fps, IsTwoWay ? () => _control.TwoWay! : null)
        {
            KeepsWallTime = KeepsWallTime,
            FillsIdleAir = KeepsWallTime || side.Bytes?.IsLive == true,
        };
        Adapt(side.Assumed);
        double? lastBurstMs = null;
        while (true)
        {
            abort.ThrowIfCancellationRequested();
            TakeMessages();
            if (IsTwoWay)
            {
                side.Bytes?.Apply(peers.Audience.ByteAcks, _control.Now);
            }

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

            lastBurstMs = Do(step);
        }
    }

    private void Finish(Action ended)
    {
        try
        {
            side.Frames?.Close();
            side.Bytes?.Close();
        }
        finally
        {
            side.Output.Sink.Complete();
            ended();
        }
    }

    /// <summary>Returns the time that the step took on air, with its gaps. Null if it sent nothing.</summary>
    private double? Do(Step step)
    {
        switch (step)
        {
            case Step.Open:
                _opened.SetResult();
                return null;
            case Step.Sleep(var timeout):
                _doorbell.Wait(timeout);
                return null;
            case Step.Idle(var duration):
                side.Output.Sink.IdleUntil(_control.Now + duration);
                return null;
            case Step.Poll poll:
                return Poll(poll).AirTimeMs + GapMs;
            case Step.Listen(var timeout):
                Listen(timeout);
                return null;
            case Step.BeginTurn(var hasFrame):
                BeginTurn(hasFrame);
                return null;
            case Step.Sound(var wait):
                return Sound(wait).AirTimeMs + GapMs;
            case Step.SendBytes(var spentMs, var limitMs):
                return Send(side.Bytes!.Fill(Slot(spentMs) with { LimitMs = limitMs - GapMs }));
            case Step.SendFrame(var spentMs, var reservedMs):
                return SendFrame(Slot(spentMs) with { ReservedMs = reservedMs, LeadInMs = _writer.LeadIn.TotalMilliseconds });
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
        var sounding = Burst.Sounding(
            _writer.Grid,
            new SoundingHeader { Sender = side.Identity, Sequence = _frame },
            _writer.IsKeyed
        );
        Send(sounding);
        post(new ChannelSounded(sounding.AirTimeMs));
        TimeSpan deadline = _control.Now + wait;
        while (peers.Receiver.Reports == reports && _control.Take(deadline - _control.Now) is var (message, time))
        {
            Accept(message, time);
        }

        return sounding;
    }

    private Burst Poll(Step.Poll step)
    {
        var (to, window, contention) = step;
        Audience audience = peers.Audience;
        Member? member = audience.Find(to);
        var header = new PollHeader(to, window)
        {
            Sender = side.Identity,
            Sequence = audience.NextPoll,
            Contention = contention,
            NotBefore = _control.TwoWay?.DeafTime ?? TimeSpan.Zero,
            ReturnSnrDb = member?.ReturnSnrDb,
            NextMessage = side.Bytes?.NextMessage ?? 0,
            Echo = (member?.Peer ?? peers.Receiver).Challenge,
            Ack = member?.Last.Received,
        };
        peers.Receiver.Challenge = null;
        double lowestDb = (member?.Peer.MeanSnrDb ?? audience.WeakestSnrDb ?? side.Assumed.MeanSnrDb) - PollMarginDb;
        var poll = Burst.Sounding(_writer.Grid, header, _writer.IsKeyed, lowestDb);
        _control.BeforeBurst(poll);
        TimeSpan start = _control.Now;
        if (side.StatesTimes && member?.Hidden.Least / 2 is { } oneWay)
        {
            poll = poll with
            {
                Contents = header with { Clock = (ClockStamp.Of(start + _writer.LeadIn + poll.AirTime + oneWay), oneWay) },
            };
        }

        audience.Polled(to, start + _writer.LeadIn + poll.AirTime);
        _writer.Write(poll);
        _control.AfterBurst(poll);
        post(new ChannelSounded(poll.AirTimeMs + (IsTwoWay ? GapMs : 0)));
        return poll;
    }

    private void Listen(TimeSpan timeout)
    {
        TimeSpan start = _control.Now;
        if (_control.Take(timeout) is var (message, time))
        {
            Accept(message, time);
        }

        post(new ChannelSounded((_control.Now - start).TotalMilliseconds));
    }

    private double? SendFrame(BurstSlot slot)
    {
        double? takenMs = Send(side.Frames!.Fill(slot));
        while (Send(side.Frames.FillNext()) is { } stripeMs)
        {
            takenMs += stripeMs;
        }

        side.Frames.EndTurn();
        return takenMs;
    }

    private double? Send(Burst? burst)
    {
        if (burst is not null)
        {
            _control.BeforeBurst(burst);
            _writer.Write(burst);
            _control.AfterBurst(burst);
        }

        return burst?.AirTimeMs + GapMs;
    }

    /// <summary>All the bursts of a turn are planned on the report that was in force at the first.</summary>
    private BurstSlot Slot(double spentMs)
    {
        if (spentMs == 0)
        {
            _channel = Adapt(peers.Audience.Channel(_control.Now) ?? peers.Receiver.Channel(_control.Now) ?? Fallback()) with
            {
                Grid = _writer.Grid,
            };
        }

        return new BurstSlot(side.Identity, _channel.After(spentMs))
        {
            SpentMs = spentMs,
            Time = _control.Now,
            IsKeyed = _writer.IsKeyed,
            BackoffDb = _power.BackoffDb,
            StatesTimes = side.StatesTimes,
            Acknowledgement = _control.CarriesAcknowledgements ? LatestAcknowledgement : null,
        };
    }

    private ChannelReport Adapt(ChannelReport channel)
    {
        channel = _power.Adapt(channel, _control.Now);
        _writer.BackoffDb = _power.BackoffDb;
        return channel;
    }

    private ChannelReport Fallback()
    {
        if ((IsTwoWay || _control.Soundings == Soundings.WhenReportsLapse) && !_hasFallenBack)
        {
            _hasFallenBack = true;
            post(
                new Note(
                    $"no channel report has come; {(IsTwoWay ? "sending open loop" : "using a cautious loading")} until one does"
                )
            );
        }

        return IsTwoWay ? peers.Audience.OpenLoop(side.Assumed)
            : _control.Soundings is Soundings.Never or Soundings.BeforeEachPicture ? peers.Receiver.Assumed ?? side.Assumed
            : peers.Receiver.Cautious(side.Assumed);
    }

    private Acknowledgement? LatestAcknowledgement()
    {
        _control.BeforeAcknowledgements();
        TakeMessages();
        return IsTwoWay ? peers.Audience.Acknowledgement : peers.Receiver.Acknowledgement;
    }

    private void TakeMessages()
    {
        while (_control.Take(TimeSpan.Zero) is var (message, time))
        {
            Accept(message, time);
        }
    }

    private void Accept(ControlMessage message, TimeSpan arrival)
    {
        peers.Add(_power.Normalise(message, arrival), arrival);
        if (message is Reply { Header.Sender.Run: { } run } && peers.Audience.Find(run) is { } member)
        {
            post(member.State(_control.Now));
        }
    }
}
