using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Receive;

/// <summary>Why a burst that was found has no cells to give.</summary>
internal enum BurstFault
{
    None,

    /// <summary>The header failed its CRC.</summary>
    Header,

    /// <summary>The header names another air format, or a length past the limit.</summary>
    Format,

    /// <summary>Another preamble came before its end.</summary>
    Interrupted,

    /// <summary>The source said that it lost samples.</summary>
    Gap,

    /// <summary>The stream ended inside it.</summary>
    Truncated,

    /// <summary>Its pilots stopped matching the channel.</summary>
    Unlocked,
}

/// <summary>What the receiver measured of the radio on one burst.</summary>
/// <param name="SnrDb">Signal over noise in the whole sampled band, for this fade.</param>
/// <param name="LevelDb">The received power, relative to a full-scale tone.</param>
/// <param name="Clipped">The share of samples at the peak value.</param>
/// <param name="ClockPpm">How much faster the sender's clock runs.</param>
/// <param name="Replaced">I and Q values during the burst that were not finite.</param>
internal sealed record BurstMeasurement(
    double SnrDb,
    double CfoHz,
    double LevelDb,
    double Clipped,
    bool Inverted,
    double ClockPpm,
    long Replaced
)
{
    /// <summary>Roughly, from how fast the channel moved. A short burst cannot tell.</summary>
    public double? DopplerHz { get; init; }
}

/// <summary>One burst, found and equalised. Its owner disposes of it.</summary>
/// <param name="Start">Its first sample's number in the stream.</param>
/// <param name="Snr">Each used subcarrier's linear SNR under a flat spectrum, as last seen.</param>
internal sealed record ReceivedBurst(
    long Start,
    BurstFault Fault,
    BurstHeader? Header,
    CellStore Cells,
    double[] Snr,
    BurstMeasurement Measurement
) : IDisposable
{
    public void Dispose() => Cells.Dispose();
}
