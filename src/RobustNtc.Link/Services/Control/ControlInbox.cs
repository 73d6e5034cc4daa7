using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

/// <summary>The sender's end of a return path that keeps to the wall clock. Any thread may add to it.</summary>
internal sealed class ControlInbox : IControlTransport
{
    // The oldest are dropped past this, should messages keep coming while nothing is sent.
    private const int Capacity = 256;

    private readonly Queue<Arrived> _arrived = new();
    private readonly RecentTimes _pictureDue = new(),
        _burstEnd = new();
    private readonly ReportOrder _order = new();
    private readonly HashSet<int> _otherFftSizes = [];
    private volatile Owner? _owner;

    public Soundings Soundings => Soundings.WhenReportsLapse;

    public bool CarriesAcknowledgements => true;

    public void Open(SenderId sender, Grid grid, Action<LinkEvent> post) => _owner = new Owner(sender, grid, post);

    /// <summary>Keeps the times of a picture, for when its report comes.</summary>
    public void BeforeBurst(Burst burst)
    {
        if (burst.Due is { } due)
        {
            _pictureDue.Set(burst.Contents.Sequence, due);
            _burstEnd.Set(burst.Contents.Sequence, Clock.Now + TimeSpan.FromMilliseconds(burst.AirTimeMs));
        }
    }

    /// <summary>Takes a message of a receiver in this process. A report on a burst whose header failed may be of anyone's, and is left out.</summary>
    public void Add(ControlMessage message)
    {
        if (message.About is not null)
        {
            Enqueue(message);
        }
    }

    /// <summary>Takes one of <see cref="ControlDatagrams"/>, and gives a new report its age.</summary>
    /// <returns>The answer to such a report: this host's clock, from which the receiver measures latency. Otherwise null.</returns>
    public byte[]? Add(ReadOnlySpan<byte> datagram)
    {
        if (_owner is not { } owner)
        {
            return null;
        }

        if (ControlDatagrams.ReadAcknowledgement(datagram, owner.Sender.Link) is { } acknowledgement)
        {
            Enqueue(acknowledgement);
            return null;
        }

        if (ControlDatagrams.ReadReport(datagram) is not var (report, sentTicks) || !Admit(owner, report, sentTicks))
        {
            return null;
        }

        // A report on a sounding has no sequence number, and counts as new.
        TimeSpan age = Clock.Now - (_burstEnd.Get(report.Sequence) ?? TimeSpan.MaxValue);
        Enqueue(report with { Age = age > TimeSpan.Zero ? age : TimeSpan.Zero });
        TimeSpan? due = _pictureDue.Get(report.Sequence);
        return ControlDatagrams.Write(
            new ClockReply(sentTicks, Clock.Now.Ticks, due is null ? -1L : report.Sequence!.Value, due?.Ticks ?? 0)
        );
    }

    public Arrived? Take(TimeSpan timeout)
    {
        lock (_arrived)
        {
            if (_arrived.Count == 0 && timeout > TimeSpan.Zero)
            {
                Monitor.Wait(_arrived, timeout);
            }

            return _arrived.TryDequeue(out Arrived? message) ? message : null;
        }
    }

    private bool Admit(Owner owner, ChannelReport report, long sentTicks)
    {
        lock (_order)
        {
            if (report.Grid.Size != owner.Grid.Size && _otherFftSizes.Add(report.Grid.Size))
            {
                owner.Post(
                    new Note(
                        $"channel reports for an FFT size of {report.Grid.Size} are ignored, as this end uses {owner.Grid.Size}: give both ends the same FFT size"
                    )
                );
            }

            return report.Grid.Size == owner.Grid.Size
                && (report.About ?? owner.Sender) == owner.Sender
                && _order.Admit(sentTicks, Clock.Now);
        }
    }

    private void Enqueue(ControlMessage message)
    {
        lock (_arrived)
        {
            if (_arrived.Count == Capacity)
            {
                _arrived.Dequeue();
            }

            _arrived.Enqueue(new Arrived(message, Clock.Now));
            Monitor.Pulse(_arrived);
        }
    }

    private sealed record Owner(SenderId Sender, Grid Grid, Action<LinkEvent> Post);
}
