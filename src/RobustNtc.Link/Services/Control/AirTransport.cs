using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Services.Control;

/// <summary>The return path of a sender whose receivers answer by radio. The replies come from its own receiving side.</summary>
internal sealed class AirTransport(IRadioPort port) : IControlTransport
{
    private readonly Mailbox _mailbox = new();

    /// <summary>Each poll sounds the channel.</summary>
    public Soundings Soundings => Soundings.Never;

    public bool CarriesAcknowledgements => true;

    public PortTiming TwoWay => port.Timing;

    public void Add(ControlMessage message) => _mailbox.Add(message);

    public Arrived? Take(TimeSpan timeout) => _mailbox.Take(timeout);

    public void AfterBurst(Burst burst)
    {
        if (burst.Contents is PollHeader && !port.Timing.HasReturnFrequency)
        {
            port.Listen();
        }
    }
}
