using RobustNtc.Phy;

namespace RobustNtc.Link.Knowledge;

/// <summary>How far the transmitter can trust what it knows of the channel.</summary>
internal enum Knowledge
{
    /// <summary>A guess: a flat channel at some SNR.</summary>
    Assumed,

    /// <summary>The receiver's estimate from a recent burst.</summary>
    Measured,
}

/// <summary>What the transmitter plans a burst on.</summary>
/// <param name="Snr">Each used subcarrier's linear SNR under a flat spectrum.</param>
internal sealed record ChannelReport(Grid Grid, double[] Snr, Knowledge Knowledge = Knowledge.Measured)
{
    public const double SafeMarginDb = 6;

    /// <summary>Covers what no report foretells, such as a step of the receiver's gain or a burst of interference.</summary>
    public const double DefaultMarginDb = 2.5;

    /// <summary>What the side information keeps beyond the payload's margin, as the picture cannot do without it.</summary>
    public const double ControlExtraDb = 0.6;

    // A channel that looked still is trusted only as long as one that moves this fast.
    private const double SlowestHz = 0.5;

    // An estimate's error matters most on weak subcarriers, hence a part that is subtracted. It is about three
    // times the error of a sounding's estimate over the noise.
    private const double EstimateFloor = 0.1,
        EstimateMarginDb = 0.15;

    /// <summary>The picture that it was measured on, if any.</summary>
    public uint? Sequence { get; init; }

    /// <summary>How fast the receiver last saw the channel move, as the Doppler shift that would explain it.</summary>
    public double DopplerHz { get; init; }

    public TimeSpan Age { get; init; }

    /// <summary>The SNR of the whole band averaged over fading, from many reports; null if only this one is known.</summary>
    public double? LongTermSnrDb { get; init; }

    /// <summary>How far the SNR may fall before the coded parts of a burst are to fail.</summary>
    public double MarginDb { get; init; } = Knowledge == Knowledge.Measured ? 0 : SafeMarginDb;

    /// <summary>The SNR of the whole sampled band.</summary>
    public double MeanSnrDb => 10 * Math.Log10(Math.Max(1e-6, Snr.Average() / Grid.OccupancyGain));

    public static ChannelReport Flat(Grid grid, double snrDb) =>
        new(grid, [.. Enumerable.Repeat(Math.Pow(10, snrDb / 10) * grid.OccupancyGain, grid.Used)], Knowledge.Assumed);

    /// <summary>
    /// The channel to expect in the middle of a burst: the staler the report, the flatter, and the more margin.
    /// </summary>
    public ChannelReport Forecast(double burstMs)
    {
        // The start of Jakes's squared correlation, continued as a Gaussian.
        double Kept(double hertz) => Math.Exp(-2 * Math.Pow(Math.PI * hertz * (Age.TotalSeconds + (burstMs / 2000)), 2));
        double kept = Kept(DopplerHz),
            mean = Snr.Average();
        return this with
        {
            Snr = Array.ConvertAll(Snr, snr => double.Lerp(mean, snr, kept)),
            MarginDb = Math.Max(MarginDb, SafeMarginDb * Math.Sqrt(1 - Kept(Math.Max(SlowestHz, DopplerHz)))),
        };
    }

    public ChannelReport WithMargin(double leastDb) => this with { MarginDb = Math.Max(MarginDb, leastDb) };

    /// <summary>The SNRs to load by, less a margin for the errors of this estimate and of the receiver's next.</summary>
    public double[] LoadingSnr()
    {
        double scale = Math.Pow(10, -EstimateMarginDb / 10);
        return Array.ConvertAll(Snr, snr => Math.Max(0, snr - EstimateFloor) * scale);
    }
}
