using RobustNtc.Link.Acquisition;

namespace RobustNtc.Radio.Commissioning;

/// <summary>What a receiving radio showed when a few test bursts were sent at one pair of gains.</summary>
/// <param name="TxGainDb">As the radio read it back.</param>
/// <param name="RxGainDb">The same.</param>
/// <param name="NoiseDbfs">The level just before the bursts were sent.</param>
/// <param name="Level">The level, and the clipping, while they were.</param>
internal sealed record Reading(double TxGainDb, double RxGainDb, double NoiseDbfs, SignalLevel Level)
{
    public const int BurstsSent = 3;

    // At this level I or Q passes full scale at 4 σ, on one value in 15,000. Past either limit, clipping shows in the EVM.
    private const double HighestDbfs = -9;
    private const double MostClipped = 1e-3;

    /// <summary>The bursts that were read from their preamble to their end.</summary>
    public int BurstsHeard { get; init; }

    /// <summary>How often samples were lost: an overflow on RX, an underflow on TX, or a burst that broke off.</summary>
    public int Losses { get; init; }

    /// <summary>Over the whole band of the grid. This and the next two are means over the bursts heard, and null with none.</summary>
    public double? SnrDb { get; init; }

    /// <summary>The error vector magnitude on the cells that the receiver knows, after equalisation.</summary>
    public double? EvmDb { get; init; }

    /// <summary>The carrier frequency offset.</summary>
    public double? CfoHz { get; init; }

    public bool IsOverdriven => Level.Dbfs > HighestDbfs || Level.ClippedShare > MostClipped;
}
