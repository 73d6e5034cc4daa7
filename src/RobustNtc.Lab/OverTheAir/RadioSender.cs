using RobustNtc.Lab.Sweeps;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Hevc;
using static System.FormattableString;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>
/// Sends a sweep's turns, each one picture under one scheme at one gain, on a radio of this host. It takes its gains from its own plan
/// alone, whoever asks for a turn. A ticket is the identity that the receiver will look for in the burst's header.
/// </summary>
internal sealed class RadioSender : ISweepSender
{
    // A sounding is made to be heard down to this SNR, so one that is not heard means a channel no better.
    private const double UnheardSnrDb = -5;

    // A driver's rounding of the gain that it reads back.
    private const double GainRoundingDb = 1e-3;

    private readonly RadioPlan _plan;
    private readonly SoapyRadio _radio;
    private readonly SampleOutput _output;
    private readonly BurstWriter _writer;
    private readonly Stages _stages = new();
    private readonly Dictionary<Trial, PicturePlanner> _planners = [];
    private (Trial Sender, PendingPicture Picture)? _prepared;

    /// <param name="radio">It stays the caller's to dispose of, after this.</param>
    /// <exception cref="IOException">The radio cannot be set, or has no gain as low as the ceiling.</exception>
    public RadioSender(RadioPlan plan, SoapyRadio radio)
    {
        _plan = plan;
        _radio = radio;
        _output = radio.OpenOutput();
        SetGain(plan.Radios.GainsDb[0]);
        _writer = new BurstWriter(_output, plan.Key is { } key ? new LinkCipher(key) : null);
        _output.Sink.Start(_stages);
    }

    public SenderState Prepare(int turn)
    {
        Turn next = _plan.Turns.ElementAtOrDefault(turn) ?? throw new InvalidDataException($"the sweep has no turn {turn}");
        _prepared?.Picture.Dispose();
        _prepared = null;
        double gainDb = SetGain(next.GainDb);
        if (!_planners.TryGetValue(next.Sender, out PicturePlanner? planner))
        {
            planner = new PicturePlanner(new SchemeResources(next.Sender.Model.Model, FfmpegHevc.Instance), next.Sender.Sending);
            _planners.Add(next.Sender, planner);
        }

        _prepared = (next.Sender, planner.Prepare(next.Original));
        return new SenderState(gainDb, _radio.Serial);
    }

    public void Sound(Ticket ticket)
    {
        _writer.BackoffDb = NewPowerControl().BackoffDb;
        Emit(
            Burst.Sounding(
                _output.Air.Grid,
                new SoundingHeader { Sender = SenderOf(ticket), Sequence = ticket.Sequence },
                _writer.IsKeyed
            )
        );
    }

    public SendResult Send(Ticket ticket, Sounding? sounding, double maxPlanMs)
    {
        var (sender, picture) = _prepared ?? throw new InvalidDataException("no turn was prepared");
        TimeSpan started = Clock.Now;
        double PlanMs() => (Clock.Now - started).TotalMilliseconds;
        PowerControl power = NewPowerControl();
        ChannelReport belief = BeliefOf(sender, sounding);
        belief = power.Adapt(
            belief.Knowledge == Knowledge.Measured ? power.ToReference(belief, TimeSpan.Zero) : belief,
            TimeSpan.Zero
        );
        _writer.BackoffDb = power.BackoffDb;
        Planned<PictureBurst> planned;
        try
        {
            planned = _planners[sender]
                .Plan(picture, ticket.Sequence, new BurstSlot(SenderOf(ticket), belief) { IsKeyed = _writer.IsKeyed });
        }
        catch (Exception e) when (e is IOException or InvalidDataException)
        {
            return new SendResult(SendOutcome.Unavailable, PlanMs(), Cause: e.Message);
        }

        double planMs = PlanMs();
        if (planned.Refusal is { } refusal)
        {
            return new SendResult(SendOutcome.Unsent, planMs, Cause: refusal.Reason);
        }

        if (planMs > maxPlanMs)
        {
            return new SendResult(SendOutcome.Stale, planMs);
        }

        int underflows = _radio.Faults.Underflows;
        Burst burst = planned.Value.Burst;
        Emit(burst);
        SendOutcome outcome = _radio.Faults.Underflows == underflows ? SendOutcome.Sent : SendOutcome.Underflow;
        return new SendResult(outcome, planMs, burst.AirTimeMs);
    }

    public void Dispose()
    {
        _prepared?.Picture.Dispose();
        _output.Sink.Complete();
        _stages.Dispose();
        _output.Dispose();
    }

    private static SenderId SenderOf(Ticket ticket) => new(Link: 0, ticket.RunId);

    /// <summary>For the turn in hand. It starts at the back-off of the turn's sounding.</summary>
    private PowerControl NewPowerControl()
    {
        AirInterface air = _output.Air;
        Backoff? asked = _prepared?.Sender.Sending.Backoff ?? (air.IsBackoffAuto ? Backoff.Auto : null);
        double leastDb = _plan.Radios.MinBackoffDb;
        var power = new PowerControl(
            air with
            {
                BackoffDb = Math.Max(leastDb, air.BackoffDb),
            },
            asked is null ? null : asked with { LeastDb = Math.Max(leastDb, asked.LeastDb) }
        );
        power.Change(power.BackoffDb, TimeSpan.Zero);
        return power;
    }

    private ChannelReport BeliefOf(Trial sender, Sounding? sounding)
    {
        Grid grid = _output.Air.Grid;
        if (sender.Channel.OpenLoop)
        {
            return ChannelReport.Flat(grid, sender.Channel.AssumedSnrDb);
        }

        if (sounding is null)
        {
            return ChannelReport.Flat(grid, sender.Channel.PlanSnrDb ?? UnheardSnrDb);
        }

        return
            sounding.Snr?.Length == grid.Used
            && sounding.Snr.All(snr => snr is > 0 and < 1e30)
            && sounding.DopplerHz is >= 0 and < 1e6
            ? new ChannelReport(grid, sounding.Snr) { DopplerHz = sounding.DopplerHz }
            : throw new InvalidDataException("the receiver's sounding does not fit this grid");
    }

    /// <summary>A radio may round a gain up, or have none so low. So the ceiling is held against what it reads back.</summary>
    private double SetGain(double gainDb)
    {
        double takenDb = _radio.SetTxGain(gainDb);
        return takenDb <= _plan.Radios.MaxGainDb + GainRoundingDb
            ? takenDb
            : throw new IOException(
                Invariant(
                    $"the radio took a TX gain of {takenDb} dB for {gainDb} dB, which is above 'max_tx_gain_db': nothing is sent at it"
                )
            );
    }

    private void Emit(Burst burst)
    {
        try
        {
            _writer.Write(burst);
        }
        catch (OperationCanceledException)
        {
            // The radio's thread has failed, and this throws its error.
            _stages.Stop();
            throw;
        }
    }
}
