using System.Numerics;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Receive;

/// <summary>Why a burst that was found is not whole. After the first two it has no cells; after the others it may have some.</summary>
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

    /// <summary>Its pilots stopped matching the channel, and were not found again.</summary>
    Unlocked,
}

/// <summary>What the receiver measured of the radio on one burst.</summary>
/// <param name="SnrDb">Signal over noise in the whole sampled band, as a mean over the burst.</param>
/// <param name="LevelDb">The received power, relative to a full-scale tone, less any station that was filtered out.</param>
/// <param name="Clipped">The share of samples whose I or Q was clipped, over the header and the body.</param>
/// <param name="ClockPpm">How much faster the sender's clock runs.</param>
/// <param name="Replaced">I and Q values during the burst that were not finite, or were absurdly large.</param>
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
    /// <summary>The largest Doppler shift of the Jakes spectrum that fits best. Null if no motion showed, and 40 Hz would not have.</summary>
    public double? DopplerHz { get; init; }

    /// <summary>The share of the body's cells that are erased: they never came, or were drowned.</summary>
    public double ErasedShare { get; init; }

    /// <summary>The share of the body's symbols with over 3.4 dB more noise than the rest or than the header; 6 dB in fading or phase noise. Those that a slip spoilt count too.</summary>
    public double InterferedShare { get; init; }

    /// <summary>The share of the body's cells that an interferer on a part of the band took, or gave ten times the noise.</summary>
    public double NarrowbandShare { get; init; }

    /// <summary>How many samples Q was behind I. The receiver has moved it back.</summary>
    public double QLagSamples { get; init; }

    /// <summary>How many samples this antenna was behind the other of its radio. The receiver has allowed for it.</summary>
    public int LateSamples { get; init; }

    /// <summary>The samples that were put into the burst, less those cut out, as far as the receiver followed them.</summary>
    public int SlipSamples { get; init; }

    /// <summary>The converter's step, where 1 is full scale, if the samples took only a few different values. Otherwise 0.</summary>
    public double ConverterStep { get; init; }

    /// <summary>The rms delay spread at the preamble.</summary>
    public double DelaySpreadNs { get; init; }

    /// <summary>The share of the received power that came in echoes outside the body's prefix.</summary>
    public double EchoOutsidePrefix { get; init; }

    /// <summary>
    /// With two receive antennas, what each measured alone; null for a radio that missed the burst. The SNR above is then the
    /// combined one, and the rest is the better antenna's.
    /// </summary>
    public IReadOnlyList<BurstMeasurement?> Antennas { get; init; } = [];

    /// <summary>What nulling an interferer added to the combined SNR; null if none was nulled.</summary>
    public double? RejectionDb { get; init; }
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
    /// <inheritdoc cref="ChannelSummary.Response"/>
    public Iq[] Response { get; init; } = [];

    /// <summary>Null unless the burst showed the channel from two transmit antennas.</summary>
    /// <remarks>
    /// Each subcarrier's Stokes vector s. With the channel matrix H and the noise covariance N, Hᴴ·N⁻¹·H = SNR·(I + s·σ), where σ are
    /// Pauli's matrices. So the eigenmodes have the SNRs SNR·(1 ± |s|), and a beam n of a <see cref="Precoder"/> has SNR·(1 + s·n).
    /// </remarks>
    public Vector3[]? Stokes { get; init; }

    /// <summary>The part of <see cref="Snr"/> that the preamble and the header do not have: a null on an interferer, or a second radio.</summary>
    public double BodyGainDb { get; init; }

    /// <summary>Whether <see cref="Cells"/> covers the whole body. After a fault, the cells that did not come are erased.</summary>
    public bool HasCells => Fault == BurstFault.None || Cells.Batches > 0;

    public void Dispose() => Cells.Dispose();
}
