using System.Net;
using RobustNtc.Link;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// The receiver's end of the feedback path: it sends channel reports by UDP, keeps the latest in a file, or both. They leave on a
/// thread of their own, so a slow disk cannot hold up the demodulator. If they queue, the oldest are dropped.
/// </summary>
internal sealed class FeedbackSender : IDisposable
{
    private const int QueuedReports = 4;

    private readonly RecentTimes _due = new();
    private readonly FeedbackSocket? _socket;
    private readonly string? _path;
    private BoundedQueue<ChannelReport>? _reports;

    /// <param name="address">The transmitter's, or null to send no datagrams.</param>
    /// <param name="path">The file, or null to keep none.</param>
    public FeedbackSender(IPEndPoint? address, string? path)
    {
        _path = path;
        _socket = address is null ? null : FeedbackSocket.Connect(address, TakeReply);
    }

    /// <summary>The transmitter's clock, as its replies show it.</summary>
    public RemoteClock Remote { get; } = new();

    public void Start(Stages stages)
    {
        var reports = new BoundedQueue<ChannelReport>(QueuedReports, stages.Abort, dropped: _ => { });
        _reports = reports;
        stages.Start(
            "report",
            () =>
            {
                var coherence = new CoherenceTracker();
                foreach (ChannelReport report in reports.Take())
                {
                    _socket?.Send(Datagrams.Write(report, Clock.Now));
                    if (_path is not null)
                    {
                        // A file is trusted at any age unless it says that the channel moves, so it tells of slow movement too.
                        coherence.Add(report, report.StreamTime);
                        ReportFile.Write(report with { DopplerHz = Math.Max(report.DopplerHz, coherence.Movement.SeenHz) }, _path);
                    }
                }
            }
        );
    }

    /// <summary>Queues a report, and never blocks.</summary>
    public void Hear(ChannelReport report) => _reports?.Add(report);

    public void Acknowledge(Acknowledgement message) => _socket?.Send(Datagrams.Write(message));

    public void Close() => _reports?.Close();

    /// <summary>When a picture was due at the transmitter, by this host's clock; null until the transmitter has said.</summary>
    public TimeSpan? Due(uint sequence) => Remote.ToLocal(_due.Get(sequence), Clock.Now);

    public void Dispose() => _socket?.Dispose();

    private void TakeReply(byte[] datagram)
    {
        if (Datagrams.ReadReply(datagram) is { } reply)
        {
            Remote.Add(new TimeSpan(reply.ReportSent), new TimeSpan(reply.Answered), Clock.Now);
            if (reply.Sequence >= 0)
            {
                _due.Set((uint)reply.Sequence, new TimeSpan(reply.Due));
            }
        }
    }
}
