using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Loopback;

namespace RobustNtc.Radio.Emulation;

/// <summary>The return path of an emulated link. By itself it is open loop: it moves the channel on, and carries nothing.</summary>
/// <remarks>Its times are the emulator's, which counts samples. So the speed of the computer does not change a run.</remarks>
internal class EmulatedControl(Broadcast air) : IControlTransport
{
    private readonly Queue<Arrived> _acknowledgements = new();
    private readonly List<ChannelSchedule> _channels = air.Radios.ConvertAll(radio => new ChannelSchedule(radio));
    private int _decoding;
    private bool _isClosed;

    public Broadcast Air => air;

    public virtual Soundings Soundings => Soundings.Never;

    public virtual bool CarriesAcknowledgements => Soundings != Soundings.Never;

    public virtual PortTiming? TwoWay => null;

    public TimeSpan Now => air.First.Now;

    /// <summary>What the sender plans on when it has no report.</summary>
    public ChannelReport Assumed => ChannelReport.Flat(air.First.Air.Grid, Settings.AssumedSnrDb, Settings.RxAntennas);

    /// <summary>The settings that are in force.</summary>
    protected ChannelSettings Settings => _channels[0].Settings;

    /// <summary>Messages with the times at which they are to arrive. The sender's thread alone uses it.</summary>
    protected Queue<Arrived> InFlight { get; } = new();

    protected TimeSpan Delay { get; } = TimeSpan.FromMilliseconds(air.First.Settings.FeedbackDelayMs);

    /// <summary>The kind that the radio's settings ask for.</summary>
    public static EmulatedControl For(Broadcast air) =>
        air.First.Settings switch
        {
            { OpenLoop: true } => new EmulatedControl(air),
            { FeedbackByAir: true } => new AirControl(air),
            { FeedbackDelayMs: > 0 } => new DelayedControl(air),
            _ => new PromptControl(air),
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

    /// <summary>Counts the bursts that are being decoded, from the receiver's events.</summary>
    public void Observe(LinkEvent news)
    {
        lock (_acknowledgements)
        {
            _decoding += news switch
            {
                PictureHeard => 1,
                BurstDecoded => -1,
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

    public virtual void BeginTurn() => NextPicture();

    public virtual void BeforeBurst(Burst burst)
    {
        if (burst.Contents is SoundingHeader or PollHeader)
        {
            _channels.ForEach(channel => channel.BeginSounding());
        }
    }

    public void AfterBurst(Burst burst)
    {
        if (burst.Contents is SoundingHeader or PollHeader)
        {
            _channels.ForEach(channel => channel.EndSounding());
            DispatchReports();
        }
    }

    public virtual void BeforeAcknowledgements() => WaitForDecoders();

    /// <inheritdoc cref="ChannelSchedule.NextPicture"/>
    protected bool NextPicture() => _channels.ConvertAll(channel => channel.NextPicture())[0];

    /// <summary>Unless the run is in real time, returns when every picture so far has been decoded.</summary>
    protected void WaitForDecoders()
    {
        if (air.IsLive)
        {
            return;
        }

        air.WaitUntilHeard();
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

    /// <summary>Unless it is overridden, this gives the messages of <see cref="InFlight"/> as their times come.</summary>
    protected virtual Arrived? TakeReport(TimeSpan timeout)
    {
        TimeSpan deadline = Now + timeout;
        bool arrives = InFlight.TryPeek(out Arrived? next) && next.Time <= deadline;
        air.IdleUntil(arrives ? next!.Time : deadline);
        return arrives ? InFlight.Dequeue() : null;
    }
}
