using RobustNtc.Lab.Sweeps;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;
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
    private readonly Modulator _modulator;
    private readonly Stages _stages = new();
    private readonly Dictionary<Trial, BurstBuilder> _builders = [];
    private (Trial Sender, PendingPicture Picture)? _prepared;

    /// <param name="radio">It stays the caller's to dispose of, after this.</param>
    /// <exception cref="IOException">The radio cannot be set, or has no gain as low as the ceiling.</exception>
    public RadioSender(RadioPlan plan, SoapyRadio radio)
    {
        _plan = plan;
        _radio = radio;
        _output = radio.OpenOutput();
        SetGain(plan.Radios.GainsDb[0]);
        _modulator = new Modulator(_output.Air.Grid, (float)Math.Sqrt(_output.Air.Power));
        _output.Sink.Start(_stages);
    }

    public SenderState Prepare(int turn)
    {
        Turn next = _plan.Turns.ElementAtOrDefault(turn) ?? throw new InvalidDataException($"the sweep has no turn {turn}");
        _prepared?.Picture.Dispose();
        _prepared = null;
        double gainDb = SetGain(next.GainDb);
        if (!_builders.TryGetValue(next.Sender, out BurstBuilder? builder))
        {
            builder = new BurstBuilder(new SchemeResources(next.Sender.Model.Model, FfmpegHevc.Instance), next.Sender.Sending);
            _builders.Add(next.Sender, builder);
        }

        _prepared = (next.Sender, builder.Prepare(next.Original));
        return new SenderState(gainDb, _radio.Serial);
    }

    public void Sound(Ticket ticket) => Emit(Burst.Sounding(_output.Air.Grid, HeaderOf(ticket)));

    public SendResult Send(Ticket ticket, Sounding? sounding, double maxPlanMs)
    {
        var (sender, picture) = _prepared ?? throw new InvalidDataException("no turn was prepared");
        TimeSpan started = Clock.Now;
        double PlanMs() => (Clock.Now - started).TotalMilliseconds;
        Burst burst;
        try
        {
            burst = _builders[sender].Build(picture, HeaderOf(ticket), BeliefOf(sender, sounding));
        }
        catch (PictureLostException e)
        {
            return new SendResult(SendOutcome.Unsent, PlanMs(), Cause: e.Message);
        }
        catch (IOException e)
        {
            return new SendResult(SendOutcome.Unavailable, PlanMs(), Cause: e.Message);
        }

        double planMs = PlanMs();
        if (planMs > maxPlanMs)
        {
            return new SendResult(SendOutcome.Stale, planMs);
        }

        int underflows = _radio.Faults.Underflows;
        Emit(burst);
        SendOutcome outcome = _radio.Faults.Underflows == underflows ? SendOutcome.Sent : SendOutcome.Underflow;
        return new SendResult(outcome, planMs, Budget.AirTimeMs(burst.Header));
    }

    public void Dispose()
    {
        _prepared?.Picture.Dispose();
        _output.Sink.Complete();
        _stages.Dispose();
        _output.Dispose();
    }

    private static PictureHeader HeaderOf(Ticket ticket) => new() { RunId = ticket.RunId, Sequence = ticket.Sequence };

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
            _modulator.Send(burst.Header, burst.Sections, _output.Sink.Write);
            _output.Sink.EndBurst("");
        }
        catch (OperationCanceledException)
        {
            // The radio's thread has failed, and this throws its error.
            _stages.Stop();
            throw;
        }
    }
}
