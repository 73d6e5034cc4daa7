using System.Collections.Concurrent;
using RobustNtc.Link.Knowledge;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// A closed loop over the emulator in which each report arrives a fixed time after the end of its burst. The transmitter follows the
/// same rules as on air, and learns of the channel from the reports alone.
/// </summary>
/// <remarks>All times are the emulator's, which counts samples. So the speed of the computer does not change the run.</remarks>
internal sealed class DelayedFeedback : IEmulatedFeedback, IReportPath
{
    private readonly EmulatedRadio _radio;
    private readonly ChannelSchedule _channel;
    private readonly ClosedLoopKnowledge _loop;
    private readonly TimeSpan _delay;

    // Reports as the receiver's thread hands them over, and then with the times at which they are to arrive.
    private readonly ConcurrentQueue<ChannelReport> _measured = new();
    private readonly Queue<ArrivedReport> _inFlight = new();

    /// <param name="note">Is told if the transmitter has to go on without reports.</param>
    public DelayedFeedback(EmulatedRadio radio, Action<string> note)
    {
        _radio = radio;
        _channel = new ChannelSchedule(radio);
        _delay = TimeSpan.FromMilliseconds(radio.Settings.FeedbackDelayMs);
        var fallback = ChannelReport.Flat(
            radio.Air.Grid,
            radio.Settings.AssumedSnrDb - ClosedLoopKnowledge.CautionDb,
            radio.Settings.RxAntennas
        );
        _loop = new ClosedLoopKnowledge(this, fallback, note);
    }

    TimeSpan IReportPath.Now => _radio.Now;

    public void Hear(ChannelReport report) => _measured.Enqueue(report);

    public void Start(Action sound) => _loop.Start(() => Sound(sound));

    public ChannelReport Next(Action sound)
    {
        DispatchReports();
        _channel.NextPicture();
        return _loop.Next(() => Sound(sound));
    }

    public void PictureUnsent(Action sound) => _loop.PictureUnsent(() => Sound(sound));

    ArrivedReport? IReportPath.Take(TimeSpan timeout)
    {
        TimeSpan deadline = _radio.Now + timeout;
        bool arrives = _inFlight.TryPeek(out ArrivedReport? next) && next.ArrivalTime <= deadline;
        _radio.PassTimeUntil(arrives ? next!.ArrivalTime : deadline);
        return arrives ? _inFlight.Dequeue() : null;
    }

    private void Sound(Action sound)
    {
        _channel.Sound(sound);
        DispatchReports();
    }

    /// <summary>Sets the report on the last burst on its way. It is called after every burst, before the next is sent.</summary>
    private void DispatchReports()
    {
        _radio.WaitUntilHeard();
        while (_measured.TryDequeue(out ChannelReport? report))
        {
            _inFlight.Enqueue(new ArrivedReport(report with { Age = _delay }, _radio.LastBurstEnd + _delay));
        }
    }
}
