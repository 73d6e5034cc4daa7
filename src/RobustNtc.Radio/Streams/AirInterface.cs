using RobustNtc.Phy;

namespace RobustNtc.Radio.Streams;

/// <summary>The grid and level of the samples that a transmitter makes.</summary>
/// <param name="BackoffDb">How far a burst's mean power lies below that of a full-scale tone.</param>
internal sealed record AirInterface(Grid Grid, double BackoffDb = AirInterface.DefaultBackoffDb)
{
    /// <summary>I or Q then reaches full scale at 5.6 σ, about once in 20 million samples.</summary>
    public const double DefaultBackoffDb = 12;

    /// <summary>The zeros after each burst. They carry a receiver's search past even the shortest.</summary>
    public const int GapSamples = 2048;

    public static AirInterface Default { get; } = new(Grid.Air[0]);

    public double Power => Math.Pow(10, -BackoffDb / 10);
}
