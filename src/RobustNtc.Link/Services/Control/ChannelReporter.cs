using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

/// <summary>Makes a channel report of every burst that a station admits, whatever its kind.</summary>
/// <param name="feedback">Takes the reports, on the demodulator's thread. It must not block.</param>
internal sealed class ChannelReporter(Grid grid, Action<ControlMessage> feedback) : IReceiveTap
{
    public void Burst(HeardBurst heard) => feedback(Of(grid, heard));

    public static ChannelReport Of(Grid grid, HeardBurst heard) =>
        new(grid, heard.Burst.Snr)
        {
            About = heard.Header?.Sender,
            Session = heard.Session,
            Sequence = (heard.Header as PictureHeader)?.Sequence,
            StreamTime = heard.Time + heard.AirTime,
            DopplerHz = heard.Peer?.Doppler.Update(heard.Burst) ?? 0,
            Stokes = heard.Burst.Stokes,
            BodyGainDb = heard.Burst.BodyGainDb,
        };
}
