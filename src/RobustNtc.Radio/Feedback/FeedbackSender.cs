using System.Net;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// The receiver's end of the feedback path: it sends channel reports by UDP, keeps the latest in a file, or both. They leave on a
/// thread of their own, so a slow disk cannot hold up the demodulator. If they queue, the oldest are dropped.
/// </summary>
internal sealed class FeedbackSender : IDisposable
{
    private const int QueuedReports = 4;

    // The reports that may still be answered.
    private const int RememberedReports = 64;

    private readonly Stages _stages = new();
    private readonly BoundedQueue<ChannelReport> _reports;
    private readonly Queue<(long SentTicks, SenderId About)> _sent = new();
    private readonly FeedbackSocket? _socket;
    private readonly ControlOutbox _outbox;
    private volatile Answerer? _answerer;

    /// <param name="address">The transmitter's, or null to send no datagrams.</param>
    /// <param name="path">The file, or null to keep none.</param>
    public FeedbackSender(IPEndPoint? address, OutputPath? path, LinkKey? key)
    {
        _outbox = new ControlOutbox(key, datagram => _socket?.Send(datagram));
        _socket = address is null ? null : FeedbackSocket.Connect(address, TakeReply);
        _reports = new(QueuedReports, _stages.Abort, dropped: _ => { });
        _stages.Start("report", () => SendReports(path));
    }

    /// <summary>The transmitter's clock, as its replies show it.</summary>
    public RemoteClock Remote { get; } = new();

    /// <summary>Cancelled when the file cannot be written. <see cref="Complete"/> then throws the cause.</summary>
    public CancellationToken Failed => _stages.Abort;

    /// <summary>Never blocks. A report on a burst whose header failed may be of anyone's, and is left out.</summary>
    public void Add(ControlMessage message)
    {
        if (message is ChannelReport { About: not null } report)
        {
            _reports.Add(report);
        }
        else if (message is Acknowledgement)
        {
            _outbox.Add(message, Clock.Now);
        }
    }

    /// <summary>When a picture was due at its sender, by this host's clock; null until that sender has said.</summary>
    public TimeSpan? Due(Reception picture) =>
        _answerer is { } known && known.Sender == picture.Sender
            ? Remote.ToLocal(known.Due.Get(picture.Sequence), Clock.Now)
            : null;

    /// <summary>Returns when the last report has left.</summary>
    /// <exception cref="IOException">The file could not be written.</exception>
    public void Complete()
    {
        _reports.Close();
        _stages.Join();
    }

    public void Dispose()
    {
        _stages.Dispose();
        _socket?.Dispose();
    }

    private void SendReports(OutputPath? path)
    {
        var coherence = new CoherenceTracker();
        foreach (ChannelReport report in _reports.Take())
        {
            TimeSpan now = Clock.Now;
            lock (_sent)
            {
                _sent.Enqueue((now.Ticks, report.About!.Value));
                if (_sent.Count > RememberedReports)
                {
                    _sent.Dequeue();
                }
            }

            _outbox.Add(report, now);
            if (path is not null)
            {
                // A file is trusted at any age unless it says that the channel moves, so it tells of slow movement too.
                coherence.Add(report, report.StreamTime);
                ReportFile.Write(report with { DopplerHz = Math.Max(report.DopplerHz, coherence.Movement.SeenHz) }, path);
            }
        }
    }

    /// <summary>A sender answers only the reports about itself, so the report that a reply names shows who has answered.</summary>
    private void TakeReply(byte[] datagram)
    {
        if (_outbox.ReadReply(datagram) is not { } reply)
        {
            return;
        }

        Remote.Add(new TimeSpan(reply.ReportSent), new TimeSpan(reply.Answered), Clock.Now);
        lock (_sent)
        {
            foreach (var (_, sender) in _sent.Where(report => report.SentTicks == reply.ReportSent && reply.Sequence >= 0))
            {
                _answerer = _answerer?.Sender == sender ? _answerer : new Answerer(sender, new RecentTimes());
                _answerer.Due.Set((uint)reply.Sequence, new TimeSpan(reply.Due));
            }
        }
    }

    /// <param name="Due">When its latest pictures were due, by its own clock.</param>
    private sealed record Answerer(SenderId Sender, RecentTimes Due);
}
