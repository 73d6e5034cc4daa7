using RobustNtc.Codec.Kernels;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Access;

/// <summary>Turns bursts into an output's samples. One thread calls it.</summary>
internal sealed class BurstWriter(SampleOutput output)
{
    private readonly Modulator _modulator = new(output.Air.Grid, (float)Math.Sqrt(output.Air.Power), output.Air.Antennas);

    /// <summary>What bursts are planned on. Two antennas use Alamouti's code for all that is not steered by a report.</summary>
    public Grid Grid { get; } = output.Air.Antennas == 1 ? output.Air.Grid : output.Air.Grid.In(AntennaMode.Alamouti);

    /// <summary>Returns when the output has the burst, and on a radio when it has nearly left.</summary>
    public void Write(Burst burst) =>
        WorkerPool.Both(
            () =>
            {
                _modulator.Send(burst.Header, burst.Sections, output.Sink.Write);
                output.Sink.EndBurst(burst.Label);
            },
            burst.WhileSending
        );
}
