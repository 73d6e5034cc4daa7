using System.Net;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// The transmitter's end of the UDP feedback path. It passes on each new channel report with its age, and answers it with this
/// host's clock, from which the receiver measures latency.
/// </summary>
internal sealed class FeedbackListener : IDisposable
{
    private readonly Grid _grid;
    private readonly Action<ChannelReport> _heard;
    private readonly Action<string> _note;
    private readonly RecentTimes _pictureDue = new();
    private readonly RecentTimes _burstEnd = new();
    private readonly ReportOrder _order = new();
    private readonly HashSet<int> _otherFftSizes = [];
    private readonly FeedbackSocket _socket;

    /// <param name="heard">Takes the reports, on the listener's own thread.</param>
    /// <param name="note">Is told once of each other grid that reports come for.</param>
    /// <exception cref="IOException">The address cannot be listened on.</exception>
    public FeedbackListener(IPEndPoint address, Grid grid, Action<ChannelReport> heard, Action<string> note)
    {
        _grid = grid;
        _heard = heard;
        _note = note;
        _socket = FeedbackSocket.Bind(address, Answer);
    }

    public AcknowledgementInbox Acknowledgements { get; } = new();

    /// <summary>Keeps the times of a picture that is about to go on air, for when its report comes.</summary>
    public void Remember(Transmission picture)
    {
        _pictureDue.Set(picture.Sequence, picture.Due);
        _burstEnd.Set(picture.Sequence, picture.Planned + TimeSpan.FromMilliseconds(picture.Burst?.AirTimeMs ?? 0));
    }

    public void Dispose() => _socket.Dispose();

    /// <summary>Returns the reply, or null if the datagram is not a new report for this grid.</summary>
    private byte[]? Answer(byte[] datagram)
    {
        if (Datagrams.ReadAcknowledgement(datagram) is { } acknowledgement)
        {
            Acknowledgements.Add(acknowledgement);
            return null;
        }

        if (Datagrams.ReadReport(datagram) is not var (report, sentTicks))
        {
            return null;
        }

        if (report.Grid.Size != _grid.Size)
        {
            NoteOtherGrid(report.Grid.Size);
            return null;
        }

        TimeSpan now = Clock.Now;
        if (!_order.Admit(sentTicks, now))
        {
            return null;
        }

        // A report on a sounding has no sequence number, and counts as new.
        TimeSpan age = now - (_burstEnd.Get(report.Sequence) ?? now);
        _heard(report with { Age = age > TimeSpan.Zero ? age : TimeSpan.Zero });

        TimeSpan? due = _pictureDue.Get(report.Sequence);
        long sequence = due is null ? -1L : report.Sequence!.Value;
        return Datagrams.Write(new ClockReply(sentTicks, Clock.Now.Ticks, sequence, due?.Ticks ?? 0));
    }

    private void NoteOtherGrid(int fftSize)
    {
        if (_otherFftSizes.Add(fftSize))
        {
            _note(
                $"channel reports for an FFT size of {fftSize} are ignored, as this end uses {_grid.Size}: give both ends the same --fft-size"
            );
        }
    }
}
