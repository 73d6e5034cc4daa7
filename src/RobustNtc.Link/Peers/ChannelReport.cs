using System.Numerics;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Peers;

/// <summary>Where what the transmitter knows of the channel came from.</summary>
internal enum Knowledge
{
    /// <summary>The user's guess of the mean SNR. Nothing is known of the fades.</summary>
    Assumed,

    /// <summary>The receiver's estimate from a burst.</summary>
    Measured,
}

/// <summary>The channel as the receiver last saw it, or as the transmitter assumes it.</summary>
/// <param name="Snr">Each used subcarrier's linear SNR when all have the same power, as do the transmit antennas. Receive antennas are combined.</param>
internal sealed record ChannelReport(Grid Grid, double[] Snr, Knowledge Knowledge = Knowledge.Measured) : ControlMessage
{
    /// <summary>Of <see cref="BodyGainDb"/>, in files and datagrams alike.</summary>
    public const double HighestGainDb = 60;

    // The same for a subcarrier's SNR.
    private const double LowestDb = -60,
        HighestDb = 90;

    /// <summary>The picture that it was measured on, if any.</summary>
    public uint? Sequence { get; init; }

    /// <summary>How fast the receiver last saw the channel move, as the Doppler shift that would explain it.</summary>
    public double DopplerHz { get; init; }

    /// <inheritdoc cref="ReceivedBurst.Stokes"/>
    public Vector3[]? Stokes { get; init; }

    /// <inheritdoc cref="ReceivedBurst.BodyGainDb"/>
    public double BodyGainDb { get; init; }

    /// <summary>What is known of the channel's movement beyond <see cref="DopplerHz"/>. Null leaves that to be learned from later reports.</summary>
    public Movement? Movement { get; init; }

    /// <summary>The time since it was measured.</summary>
    public TimeSpan Age { get; init; }

    /// <summary>The SNR of the whole band averaged over fading, from many reports; null if only this one is known.</summary>
    public double? LongTermSnrDb { get; init; }

    /// <summary>Set if it stands for several receivers: the report of each. Its own age adds to theirs.</summary>
    public IReadOnlyList<ChannelReport>? Receivers { get; init; }

    /// <summary>The SNR of the whole sampled band.</summary>
    public double MeanSnrDb => 10 * Math.Log10(Math.Max(1e-6, Snr.Average() / Grid.OccupancyGain));

    public static bool IsInRange(double snrDb) => snrDb is >= LowestDb and <= HighestDb;

    /// <summary>A linear SNR as it is stored: within the range, and to a hundredth of a decibel.</summary>
    public static double ToDb(double snr) => Math.Round(Math.Clamp(10 * Math.Log10(snr), LowestDb, HighestDb), 2);

    /// <summary>The same report, so much later.</summary>
    public ChannelReport After(double milliseconds) => this with { Age = Age + TimeSpan.FromMilliseconds(milliseconds) };

    /// <summary>For a transmitter with no report: the same mean SNR on every subcarrier, about which the channel may fade.</summary>
    public static ChannelReport Flat(Grid grid, double snrDb) =>
        new(grid, [.. Enumerable.Repeat(Math.Pow(10, snrDb / 10) * grid.OccupancyGain, grid.Used)], Knowledge.Assumed);

    /// <summary>The same from the SNR at each of the receiver's antennas, whose SNRs add up.</summary>
    /// <remarks>Their diversity is not counted on, as they may fade together; nor is any gain for the header, as they may be two radios.</remarks>
    public static ChannelReport Flat(Grid grid, double snrDb, int rxAntennas)
    {
        double arrayGainDb = 10 * Math.Log10(rxAntennas);
        return Flat(grid, snrDb + arrayGainDb) with { BodyGainDb = arrayGainDb };
    }
}
