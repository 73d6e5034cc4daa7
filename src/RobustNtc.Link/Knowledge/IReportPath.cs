namespace RobustNtc.Link.Knowledge;

/// <summary>A report that has reached the transmitter.</summary>
/// <param name="Report">Its age is the one that it had on arrival.</param>
internal sealed record ArrivedReport(ChannelReport Report, TimeSpan ArrivalTime);

/// <summary>The way that channel reports reach a transmitter, and the clock that times them: the wall's, or an emulator's.</summary>
internal interface IReportPath
{
    TimeSpan Now { get; }

    /// <summary>The oldest report that has arrived and was not yet taken; null if none comes within the timeout.</summary>
    ArrivedReport? Take(TimeSpan timeout);
}

/// <summary>Hands reports from any thread to the transmitter's, by the wall clock.</summary>
internal sealed class ReportInbox : IReportPath
{
    // The oldest are dropped past this, should reports keep coming while no picture is sent.
    private const int Capacity = 256;

    private readonly Queue<ArrivedReport> _reports = new();

    public TimeSpan Now => Clock.Now;

    public void Add(ChannelReport report)
    {
        lock (_reports)
        {
            if (_reports.Count == Capacity)
            {
                _reports.Dequeue();
            }

            _reports.Enqueue(new ArrivedReport(report, Now));
            Monitor.Pulse(_reports);
        }
    }

    public ArrivedReport? Take(TimeSpan timeout)
    {
        lock (_reports)
        {
            if (_reports.Count == 0 && timeout > TimeSpan.Zero)
            {
                Monitor.Wait(_reports, timeout);
            }

            return _reports.TryDequeue(out ArrivedReport? report) ? report : null;
        }
    }
}
