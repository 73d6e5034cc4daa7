using System.Net;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Feedback;

/// <summary>The transmitter's end of the feedback path: it takes reports, and answers each with its clock.</summary>
internal sealed class FeedbackListener : IDisposable
{
    private readonly RecentTimes _due = new();
    private readonly FeedbackSocket _socket;

    public FeedbackListener(IPEndPoint address, Grid grid, Action<ChannelReport> heard) =>
        _socket = FeedbackSocket.Bind(
            address,
            datagram =>
            {
                if (Datagrams.ReadReport(datagram, grid) is not var (report, asked))
                {
                    return null;
                }

                heard(report);
                TimeSpan? due = report.Sequence is { } sequence ? _due.Get(sequence) : null;
                return Datagrams.Write(
                    new Echo(asked, Clock.Now.Ticks, due is null ? -1L : report.Sequence!.Value, due?.Ticks ?? 0)
                );
            }
        );

    public void Remember(Transmission picture) => _due.Set(picture.Sequence, picture.Due);

    public void Dispose() => _socket.Dispose();
}
