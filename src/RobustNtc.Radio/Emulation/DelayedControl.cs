using System.Collections.Concurrent;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// A closed loop in which each report arrives a fixed time after the end of its burst. The sender follows the same rules as on air,
/// and learns of the channel from the reports alone.
/// </summary>
internal sealed class DelayedControl(Broadcast air) : EmulatedControl(air)
{
    // Reports as the receiver's thread hands them over.
    private readonly ConcurrentQueue<ChannelReport> _measured = new();

    public override Soundings Soundings => Soundings.WhenReportsLapse;

    public override void BeginTurn()
    {
        Air.WaitUntilHeard();
        DispatchReports();
        NextPicture();
    }

    protected override void Measured(ChannelReport report) => _measured.Enqueue(report);

    protected override void DispatchReports()
    {
        while (_measured.TryDequeue(out ChannelReport? report))
        {
            InFlight.Enqueue(new Arrived(report with { Age = Delay }, Air.First.LastBurstEnd + Delay));
        }
    }
}
