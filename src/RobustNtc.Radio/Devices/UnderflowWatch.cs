using RobustNtc.Link;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Counts the times that a transmitter ran out of samples inside a burst, from its status events or else by the clock.</summary>
/// <remarks>
/// The HackRF's driver reports an underflow whenever it idles, so an event counts only if it comes while a burst is under way. A driver
/// that acknowledges the end of a burst, as UHD does, knows that it may idle: its events count whenever they come.
/// Some drivers report no underflows, and the bladeRF's takes so long over a poll that the poll itself would cause one. Those are never
/// polled inside a burst. They have run dry if the samples written so far should all have left.
/// </remarks>
internal sealed class UnderflowWatch(SoapyStream stream, DriverHabits habits, Action<string> note)
{
    /// <summary>Call <see cref="Poll"/> so often between bursts. Behind SoapyRemote, a HackRF's idle events queue up without limit.</summary>
    public static readonly TimeSpan IdlePollInterval = TimeSpan.FromMilliseconds(100);

    // A broken driver could give events without end. This many come from a HackRF in half a minute.
    private const int MaxEventsPerPoll = 4096;

    // A poll that stays in the host takes microseconds, and one over USB some hundreds.
    private static readonly TimeSpan SlowPoll = TimeSpan.FromMicroseconds(200);

    // A radio may start a burst this much later than its first write, which leaves it so much more in hand.
    private static readonly TimeSpan ClockSlack = TimeSpan.FromMilliseconds(1);

    private bool _hasStatus = true;
    private bool _acknowledgesBursts;
    private bool _goesByClock = habits.HidesUnderflows;

    // When this burst may start, and when what has been written of it will have left.
    private TimeSpan _earliestStart;
    private TimeSpan? _dryAt;

    public int Count { get; private set; }

    /// <summary>True from when the radio has the start of a burst until it has the end.</summary>
    public bool InBurst { get; private set; }

    private bool EventsCount => InBurst || _acknowledgesBursts;

    /// <summary>Finds out whether polls are slow. It tries several, since the host may stall in one.</summary>
    public void Start() => _goesByClock = _goesByClock || Enumerable.Range(0, 5).All(_ => TimeOfPoll() > SlowPoll);

    /// <summary>A burst is about to be written, and its signal cannot be on the air before this time.</summary>
    public void Expect(TimeSpan earliestStart) => (_earliestStart, _dryAt) = (earliestStart, null);

    /// <summary>The driver has just taken so much more of the burst's signal.</summary>
    public void Wrote(TimeSpan duration)
    {
        TimeSpan now = Clock.Now;
        _dryAt = (_dryAt ?? (now > _earliestStart ? now : _earliestStart)) + duration;
        if (_goesByClock && now > _dryAt + ClockSlack)
        {
            _dryAt = now + duration;
            Tally(1);
        }
    }

    /// <summary>Takes the events so far as from before the burst.</summary>
    public void BeginBurst()
    {
        PollInsideBurst();
        InBurst = true;
    }

    /// <summary>Takes the events so far as from the burst, if one had begun.</summary>
    public void EndBurst()
    {
        PollInsideBurst();
        InBurst = false;
    }

    /// <summary>Takes the outcome of a write, by which some drivers report an underflow.</summary>
    public void Add(StreamCode code) => Tally(EventsCount && IsUnderflow(code) ? 1 : 0);

    /// <summary>A timed burst missed its start, and was not sent.</summary>
    public void AddLateBurst() => Tally(1);

    /// <summary>Takes the driver's events.</summary>
    public void Poll()
    {
        int underflows = 0;
        for (int events = 0; _hasStatus && events < MaxEventsPerPoll; events++)
        {
            Transfer status = stream.ReadStatus(TimeSpan.Zero);
            if (status.Code == StreamCode.Timeout)
            {
                break;
            }

            _hasStatus = status.Code != StreamCode.NotSupported;
            _acknowledgesBursts |= status.Code == StreamCode.Ok && status.Marks.HasFlag(Marks.EndBurst);
            underflows += IsUnderflow(status.Code) ? 1 : 0;
        }

        Tally(EventsCount ? underflows : 0);
    }

    private static bool IsUnderflow(StreamCode code) => code is StreamCode.Underflow or StreamCode.TimeError;

    private TimeSpan TimeOfPoll()
    {
        TimeSpan start = Clock.Now;
        Poll();
        return Clock.Now - start;
    }

    private void PollInsideBurst()
    {
        if (!_goesByClock)
        {
            Poll();
        }
    }

    private void Tally(int underflows)
    {
        if (Count == 0 && underflows > 0)
        {
            note("the radio ran out of samples inside a burst: lower the sample rate, or the load on this host");
        }

        Count += underflows;
    }
}
