using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

/// <summary>The sender's end of a return path that keeps to the wall clock. Any thread may add to it.</summary>
internal sealed class ControlInbox : IControlTransport
{
    private readonly Mailbox _mailbox = new();
    private readonly RecentTimes _pictureDue = new(),
        _burstEnd = new();
    private readonly ReportOrder _order = new();
    private readonly HashSet<int> _otherFftSizes = [];
    private volatile Owner? _owner;

    public Soundings Soundings => Soundings.WhenReportsLapse;

    public bool CarriesAcknowledgements => true;

    public void Open(SenderId sender, Grid grid, Action<LinkEvent> post, LinkCipher? cipher = null) =>
        _owner = new Owner(sender, grid, post, cipher, cipher is null ? null : new SealedDatagrams(cipher.Key));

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
            _mailbox.Add(message);
        }
    }

    /// <summary>Takes one of <see cref="ControlDatagrams"/>, sealed if the link is keyed, and gives a new report its age.</summary>
    /// <returns>The answer to such a report: this host's clock, from which the receiver measures latency. Otherwise null.</returns>
    public byte[]? Add(ReadOnlySpan<byte> datagram)
    {
        if (_owner is not { } owner)
        {
            return null;
        }

        if (owner.Sealed is null)
        {
            return Add(owner, datagram);
        }

        if (owner.Sealed.OpenFeedback(datagram) is not var (proof, challenge, plain) || proof != owner.Cipher!.Name)
        {
            return null;
        }

        if (challenge is { } value)
        {
            _mailbox.Add(new Challenge(value));
        }

        return Add(owner, plain) is { } answer ? owner.Sealed.SealAnswer(answer) : null;
    }

    public Arrived? Take(TimeSpan timeout) => _mailbox.Take(timeout);

    private byte[]? Add(Owner owner, ReadOnlySpan<byte> datagram)
    {
        if (ControlDatagrams.ReadAcknowledgement(datagram, owner.Sender.Link) is { } acknowledgement)
        {
            _mailbox.Add(acknowledgement);
            return null;
        }

        if (ControlDatagrams.ReadReport(datagram) is not var (report, sentTicks) || !Admit(owner, report, sentTicks))
        {
            return null;
        }

        // A report on a sounding has no sequence number, and counts as new.
        TimeSpan age = Clock.Now - (_burstEnd.Get(report.Sequence) ?? TimeSpan.MaxValue);
        _mailbox.Add(report with { Age = age > TimeSpan.Zero ? age : TimeSpan.Zero });
        TimeSpan? due = _pictureDue.Get(report.Sequence);
        return ControlDatagrams.Write(
            new ClockReply(sentTicks, Clock.Now.Ticks, due is null ? -1L : report.Sequence!.Value, due?.Ticks ?? 0)
        );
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

    private sealed record Owner(SenderId Sender, Grid Grid, Action<LinkEvent> Post, LinkCipher? Cipher, SealedDatagrams? Sealed);
}
