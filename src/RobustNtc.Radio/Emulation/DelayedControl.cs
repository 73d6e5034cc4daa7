using System.Collections.Concurrent;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// A closed loop in which each report arrives a fixed time after the end of its burst. The sender follows the same rules as on air,
/// and learns of the channel from the reports alone.
/// </summary>
internal sealed class DelayedControl(EmulatedRadio radio) : EmulatedControl(radio)
{
    // Reports as the receiver's thread hands them over, and then with the times at which they are to arrive.
    private readonly ConcurrentQueue<ChannelReport> _measured = new();
    private readonly Queue<Arrived> _inFlight = new();

    public override Soundings Soundings => Soundings.WhenReportsLapse;

    public override void BeginTurn()
    {
        Radio.WaitUntilHeard();
        DispatchReports();
        Channel.NextPicture();
    }

    protected override void Measured(ChannelReport report) => _measured.Enqueue(report);

    protected override void DispatchReports()
    {
        while (_measured.TryDequeue(out ChannelReport? report))
        {
            _inFlight.Enqueue(new Arrived(report with { Age = Delay }, Radio.LastBurstEnd + Delay));
        }
    }

    protected override Arrived? TakeReport(TimeSpan timeout)
    {
        TimeSpan deadline = Now + timeout;
        bool arrives = _inFlight.TryPeek(out Arrived? next) && next.Time <= deadline;
        Radio.PassTimeUntil(arrives ? next!.Time : deadline);
        return arrives ? _inFlight.Dequeue() : null;
    }
}
