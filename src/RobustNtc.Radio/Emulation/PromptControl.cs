using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// The best case of a closed loop, and the paper's: whenever the channel may have changed, it is sounded just before the picture,
/// and the report takes no time. No real sender knows when a fade changes.
/// </summary>
internal sealed class PromptControl(Broadcast air) : EmulatedControl(air)
{
    private readonly Queue<ControlMessage> _due = new();
    private volatile ChannelReport? _newest;

    public override Soundings Soundings => Soundings.BeforeEachPicture;

    public override void BeginTurn()
    {
        bool hasChanged = NextPicture();
        if (hasChanged || Settings is not { DopplerHz: 0, SnrStepDb: 0, SnrTrace: null })
        {
            _newest = null;
            _due.Enqueue(new ChannelChanged(Assumed));
        }

        DispatchReports();
    }

    protected override void Measured(ChannelReport report) => _newest = report;

    /// <summary>The sender is told of every change, so it has no movement to learn from the reports.</summary>
    protected override void DispatchReports()
    {
        if (_newest is { } report)
        {
            _due.Enqueue(report with { Movement = Movement.Unknown });
        }
    }

    protected override Arrived? TakeReport(TimeSpan timeout) =>
        _due.TryDequeue(out ControlMessage? message) ? new Arrived(message, Now) : null;
}
