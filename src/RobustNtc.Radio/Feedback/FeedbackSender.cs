using System.Net;
using RobustNtc.Link;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// The receiver's end of the feedback path. Reports leave on a thread of their own, and a newer one overtakes a queue.
/// </summary>
internal sealed class FeedbackSender : IDisposable
{
    private readonly RecentTimes _due = new();
    private readonly FeedbackSocket? _socket;
    private readonly string? _path;
    private BoundedQueue<ChannelReport>? _reports;

    public FeedbackSender(IPEndPoint? address, string? path) =>
        (_socket, _path) = (address is null ? null : FeedbackSocket.Connect(address, Answered), path);

    public RemoteClock Remote { get; } = new();

    public void Start(Stages stages)
    {
        BoundedQueue<ChannelReport> reports = _reports = new BoundedQueue<ChannelReport>(4, stages.Abort, dropped: _ => { });
        stages.Start(
            "report",
            () =>
            {
                foreach (ChannelReport report in reports.Take())
                {
                    _socket?.Send(Datagrams.Write(report, Clock.Now));
                    if (_path is not null)
                    {
                        ReportFile.Write(report, _path);
                    }
                }
            }
        );
    }

    public void Hear(ChannelReport report) => _reports?.Add(report);

    public void Close() => _reports?.Close();

    /// <summary>When a picture was due at the transmitter, by this host's clock; null until the transmitter has said.</summary>
    public TimeSpan? Due(uint sequence) => Remote.ToLocal(_due.Get(sequence), Clock.Now);

    public void Dispose() => _socket?.Dispose();

    private void Answered(byte[] datagram)
    {
        if (Datagrams.ReadEcho(datagram) is { } echo)
        {
            Remote.Add(new TimeSpan(echo.Asked), new TimeSpan(echo.Answered), Clock.Now);
            if (echo.Sequence >= 0)
            {
                _due.Set((uint)echo.Sequence, new TimeSpan(echo.Due));
            }
        }
    }
}
