using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Emulation;

/// <summary>The return path of an emulated link. By itself it is open loop: it moves the channel on, and carries nothing.</summary>
/// <remarks>Its times are the emulator's, which counts samples. So the speed of the computer does not change a run.</remarks>
internal class EmulatedControl(EmulatedRadio radio) : IControlTransport
{
    private readonly Queue<Arrived> _acknowledgements = new();
    private int _decoding;
    private bool _isClosed;

    public EmulatedRadio Radio => radio;

    public virtual Soundings Soundings => Soundings.Never;

    public bool CarriesAcknowledgements => Soundings != Soundings.Never;

    public TimeSpan Now => radio.Now;

    /// <summary>What the sender plans on when it has no report.</summary>
    public ChannelReport Assumed =>
        ChannelReport.Flat(radio.Air.Grid, Channel.Settings.AssumedSnrDb, Channel.Settings.RxAntennas);

    protected ChannelSchedule Channel { get; } = new(radio);

    protected TimeSpan Delay { get; } = TimeSpan.FromMilliseconds(radio.Settings.FeedbackDelayMs);

    /// <summary>The kind that the radio's settings ask for.</summary>
    public static EmulatedControl For(EmulatedRadio radio) =>
        radio.Settings switch
        {
            { OpenLoop: true } => new EmulatedControl(radio),
            { FeedbackDelayMs: > 0 } => new DelayedControl(radio),
            _ => new PromptControl(radio),
        };

    /// <summary>Takes the receiver's messages, on its threads.</summary>
    public void Add(ControlMessage message)
    {
        if (message is ChannelReport report)
        {
            Measured(report);
        }
        else if (CarriesAcknowledgements)
        {
            lock (_acknowledgements)
            {
                _acknowledgements.Enqueue(
                    new Arrived(message, Delay > TimeSpan.Zero ? message.StreamTime + Delay : TimeSpan.Zero)
                );
            }
        }
    }

    /// <summary>Counts the pictures that are being decoded, from the receiver's events.</summary>
    public void Observe(LinkEvent news)
    {
        lock (_acknowledgements)
        {
            _decoding += news switch
            {
                PictureHeard => 1,
                PictureReceived { Reception.Sequence: not null } => -1,
                _ => 0,
            };
            Monitor.Pulse(_acknowledgements);
        }
    }

    /// <summary>Frees a sender that waits for a receiver which has stopped.</summary>
    public void Close()
    {
        lock (_acknowledgements)
        {
            _isClosed = true;
            Monitor.Pulse(_acknowledgements);
        }
    }

    public Arrived? Take(TimeSpan timeout)
    {
        lock (_acknowledgements)
        {
            if (_acknowledgements.TryPeek(out Arrived? next) && next.Time <= Now)
            {
                return _acknowledgements.Dequeue();
            }
        }

        return TakeReport(timeout);
    }

    public virtual void BeginTurn() => Channel.NextPicture();

    public void BeforeBurst(Burst burst)
    {
        if (burst.Contents is SoundingHeader)
        {
            Channel.BeginSounding();
        }
    }

    public void AfterBurst(Burst burst)
    {
        if (burst.Contents is SoundingHeader)
        {
            Channel.EndSounding();
            DispatchReports();
        }
    }

    public void BeforeAcknowledgements()
    {
        if (radio.IsLive)
        {
            return;
        }

        radio.WaitUntilHeard();
        lock (_acknowledgements)
        {
            while (!_isClosed && _decoding > 0)
            {
                Monitor.Wait(_acknowledgements);
            }
        }
    }

    /// <summary>The receiver has reported on a burst. Its thread calls this.</summary>
    protected virtual void Measured(ChannelReport report) { }

    /// <summary>Sets the reports so far on their way. The receiver has taken all that was sent.</summary>
    protected virtual void DispatchReports() { }

    protected virtual Arrived? TakeReport(TimeSpan timeout) => null;
}
