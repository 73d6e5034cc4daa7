using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Reconnection;

/// <summary>What a sender does while its radio is away.</summary>
internal enum WhileAway
{
    /// <summary>Its bursts take their time and are lost, as in a fade. It is for what cannot wait, such as a camera and telemetry.</summary>
    GoOn,

    /// <summary>Its next burst waits for the radio.</summary>
    Wait,
}

/// <summary>Gives each burst to the connection of a radio that is open when the burst begins.</summary>
/// <param name="air">At the grid's own rate.</param>
/// <param name="stop">Ends a wait for the radio.</param>
internal sealed class ReconnectingSink(RadioKeeper keeper, AirInterface air, WhileAway whileAway, CancellationToken stop)
    : ISampleSink
{
    private CancellationToken _abort;
    private RadioConnection? _connection;
    private long _burstSamples;

    public bool IsLive => true;

    public void Start(Stages stages)
    {
        _abort = stages.Abort;
        keeper.StartSending();
    }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        if (_burstSamples == 0)
        {
            while (
                (_connection = keeper.Current) is null
                && whileAway == WhileAway.Wait
                && !stop.WaitHandle.WaitOne(Outage.RetryInterval)
            )
            {
                _abort.ThrowIfCancellationRequested();
            }
        }

        _burstSamples += samples.Length;
        _connection?.Send(samples, static (radio, part) => radio.Output!.Sink.Write(part));
    }

    public void EndBurst(string label)
    {
        if (_connection?.Send(label, static (radio, text) => radio.Output!.Sink.EndBurst(text)) != true)
        {
            Clock.WaitUntil(Clock.Now + TimeSpan.FromSeconds(_burstSamples / (air.Antennas * air.SampleRateHz)), _abort);
        }

        (_connection, _burstSamples) = (null, 0);
    }

    public void Complete() => keeper.StopSending();
}
