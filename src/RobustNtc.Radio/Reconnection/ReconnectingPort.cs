using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Reconnection;

/// <summary>The port of whichever connection is being read, with its times moved to those of the whole run's samples.</summary>
/// <param name="timing">That of the first connection.</param>
internal sealed class ReconnectingPort(RadioKeeper keeper, SampleOutput output, ReconnectingSource source, PortTiming timing)
    : IRadioPort
{
    private PortTiming _lastTiming = timing;

    public SampleOutput Output => output;

    public PortTiming Timing => _lastTiming = keeper.Current?.Port!.Timing ?? _lastTiming;

    public TimeSpan? NowAfter(TimeSpan earlier) =>
        source.Reading is ({ IsLost: false } connection, var start) && earlier >= start
            ? start + connection.Port!.NowAfter(earlier - start)
            : null;

    public void StartAt(TimeSpan time)
    {
        if (source.Reading is var (connection, start))
        {
            connection.Send(time - start, static (radio, own) => radio.Port!.StartAt(own));
        }
    }

    public void Listen()
    {
        RadioConnection? connection = keeper.Current;
        connection?.Send(connection.Port!, static (_, port) => port.Listen());
    }
}
