using MathNet.Numerics.Distributions;
using RobustNtc.Phy;

namespace RobustNtc.Link.Peers;

/// <summary>The channel to plan a burst for, and how far below that it may turn out to be.</summary>
/// <remarks>
/// While a report still resembles the channel, the forecast is that report, flattened as it ages. After that, or with no report,
/// only the mean is known: the forecast is flat, and stands for Rayleigh fading about it.
/// </remarks>
/// <param name="Snr">Each used subcarrier's linear SNR when all have the same power.</param>
/// <param name="FadeMarginDb">How far the channel's own movement may take the SNR below the forecast.</param>
/// <param name="MarginDb">The same, and also the doubt about the mean itself.</param>
internal sealed record ChannelForecast(double[] Snr, double MeanSnrDb, double FadeMarginDb, double MarginDb)
{
    // Below this squared correlation with the report, loading by it does worse than spreading. Tuned on TDL-C.
    private const double LeastCorrelation = 0.6;

    // The margin that a report would need once nothing were left of it. A partly stale one needs √(1 − ρ²) of this.
    private const double StaleMarginDb = 8;

    // The share of the time that a fade may go past the margin.
    private const double Outage = 0.02;

    // How wrong a guess of the mean SNR may be. Each decibel more costs 0.3 dB at the plan, and gains about 1 dB ten below it.
    private const double GuessErrorDb = 8.5;

    // The same for a mean of recent reports, which may span only a few fades.
    private const double LongTermErrorDb = 4;

    // Side information for a lower SNR than this would take most of a burst, and the preview serves there.
    private const double LowestThresholdDb = -4;
    private const double LeastMarginDb = 3;

    // TDL-C at 300 ns fades about as if it had one more independent branch for each such band.
    private const double CoherenceBandwidthHz = 4.3e6;

    // The same in time, for so many cycles of the Doppler shift. The control section lasts about this share of a burst.
    private const double CoherenceCycles = 0.8,
        ControlShare = 0.2;

    // With more, what limits the margin is the error of the receiver's estimate and no longer the fades.
    private const double MaxBranches = 8;

    // A report's error matters most on weak subcarriers, so a part is subtracted: about three times the error of a sounding's
    // estimate, relative to the noise. The receiver's next estimate costs the decibels.
    private const double EstimateFloor = 0.1,
        EstimateMarginDb = 0.15;

    // With several receivers, the plan's SNR lies this share of the way from the weakest's to their mean. Coded parts keep only a
    // share of the weakest's fade margin, since all pay for it, but never less than the decibels. All three were fitted on CLIC.
    private const double DesignShare = 0.75,
        SharedMargin = 0.75,
        LeastSharedMarginDb = 0.5;

    /// <summary>False if only the mean is known, and <see cref="Snr"/> is flat.</summary>
    public bool KnowsSubcarriers { get; private init; }

    /// <summary>Null if no receiver has measured it.</summary>
    public double? DopplerHz { get; private init; }

    /// <summary>The mean SNR that the preamble and the header can count on.</summary>
    public double HeaderSnrDb => MeanSnrDb - BodyGainDb;

    /// <summary>Null unless the channel from two transmit antennas is known well enough to steer by.</summary>
    public SpatialForecast? Spatial { get; private init; }

    /// <summary>SNRs with the statistics that a code will meet: the forecast, or else the quantiles of Rayleigh fading.</summary>
    public double[] CodingSnr =>
        KnowsSubcarriers ? Snr : [.. Snr.Select((mean, k) => mean * FadeExceededBy((k + 0.5) / Snr.Length))];

    private double BodyGainDb { get; init; }

    private int TxAntennas { get; init; } = 1;

    /// <summary>The channel in the middle of a burst of this length that starts now.</summary>
    public static ChannelForecast From(ChannelReport report, double burstMs)
    {
        if (report.Receivers is { } several)
        {
            return ForAll(report.Grid, [.. several.Select(one => From(one with { Age = one.Age + report.Age }, burstMs))]);
        }

        if (report.Knowledge == Knowledge.Assumed)
        {
            return Fading(report.Grid, report.MeanSnrDb, FadeDepthDb(report.Grid, timeBranches: 1), GuessErrorDb) with
            {
                BodyGainDb = report.BodyGainDb,
            };
        }

        double seconds = report.Age.TotalSeconds + (burstMs / 2000);
        Movement movement = report.Movement ?? Movement.Unknown;
        double seenHz = Math.Max(report.DopplerHz, movement.SeenHz);
        double correlation = SquaredCorrelation(seenHz, seconds);
        double trust = SquaredCorrelation(Math.Max(seenHz, movement.PossibleHz), seconds);

        // The mean of a Rayleigh channel's power, given its past, goes from the report to the long-term mean as ρ² falls.
        double reported = Math.Pow(10, report.MeanSnrDb / 10);
        double longTerm = report.LongTermSnrDb is { } decibels ? Math.Pow(10, decibels / 10) : reported;
        double meanDb = 10 * Math.Log10(double.Lerp(longTerm, reported, correlation));
        if (trust < LeastCorrelation)
        {
            // With no long-term mean, the one report may have come from any fade.
            double doubtDb = report.LongTermSnrDb is null ? FadeDepthDb(report.Grid, timeBranches: 1) : LongTermErrorDb;

            // Only the share 1 − ρ² of the fading's variance is unknown, and a fast channel averages it over the side information.
            double timeBranches = 1 + (report.DopplerHz * ControlShare * burstMs / 1000 / CoherenceCycles);
            double fadeDb = FadeDepthDb(report.Grid, timeBranches) * Math.Sqrt(1 - trust);
            return Fading(report.Grid, meanDb, fadeDb, doubtDb) with
            {
                DopplerHz = report.DopplerHz,
                BodyGainDb = report.BodyGainDb,
            };
        }

        double flat = longTerm * report.Grid.OccupancyGain;
        double marginDb = StaleMarginDb * Math.Sqrt(1 - trust);
        return new ChannelForecast(
            Array.ConvertAll(report.Snr, snr => double.Lerp(flat, snr, correlation)),
            meanDb,
            marginDb,
            marginDb
        )
        {
            KnowsSubcarriers = true,
            DopplerHz = report.DopplerHz,
            BodyGainDb = report.BodyGainDb,
            Spatial = report is { Stokes: not null, Grid.Ports: 2 } ? new SpatialForecast(report, correlation, flat) : null,
        };
    }

    /// <summary>Takes off a margin for the errors of the report's estimate and of the receiver's next.</summary>
    public static double[] LessEstimationError(double[] snr)
    {
        double scale = Math.Pow(10, -EstimateMarginDb / 10);
        return Array.ConvertAll(snr, value => Math.Max(0, value - EstimateFloor) * scale);
    }

    /// <summary>Coded parts must reach the receiver that is weakest now. Unquantised ones serve each as well as its channel allows.</summary>
    private static ChannelForecast ForAll(Grid grid, List<ChannelForecast> each)
    {
        double designDb = double.Lerp(each.Min(one => one.MeanSnrDb), each.Average(one => one.MeanSnrDb), DesignShare);
        double marginDb = designDb - each.Min(one => one.MeanSnrDb - Math.Max(LeastSharedMarginDb, SharedMargin * one.FadeMarginDb));
        return new ChannelForecast(ChannelReport.Flat(grid, designDb).Snr, designDb, marginDb, marginDb)
        {
            DopplerHz = each.Max(one => one.DopplerHz),
            BodyGainDb = each.Max(one => one.BodyGainDb),
            TxAntennas = grid.Ports,
        };
    }

    /// <summary>ρ² of Jakes's model, J₀²(2π·f·t), as the Gaussian that matches its start and never rises again.</summary>
    private static double SquaredCorrelation(double dopplerHz, double seconds) =>
        Math.Exp(-2 * Math.Pow(Math.PI * dopplerHz * seconds, 2));

    /// <summary>How far below its mean the whole band's power falls, for <see cref="Outage"/> of the time: it is Gamma distributed.</summary>
    private static double FadeDepthDb(Grid grid, double timeBranches)
    {
        double branches = Math.Min(
            MaxBranches,
            grid.Ports * timeBranches * (1 + (grid.Used * Grid.SpacingHz / CoherenceBandwidthHz))
        );
        return -10 * Math.Log10(Gamma.InvCDF(branches, branches, Outage));
    }

    /// <param name="doubtDb">The error of the mean. It is independent of the fades, so the two add as squares.</param>
    private static ChannelForecast Fading(Grid grid, double meanDb, double fadeDb, double doubtDb)
    {
        double affordableDb = Math.Max(LeastMarginDb, meanDb - LowestThresholdDb);
        return new ChannelForecast(
            ChannelReport.Flat(grid, meanDb).Snr,
            meanDb,
            Math.Min(fadeDb, affordableDb),
            Math.Min(double.Hypot(fadeDb, doubtDb), affordableDb)
        )
        {
            TxAntennas = grid.Ports,
        };
    }

    /// <summary>The power gain that Rayleigh fading exceeds so often. Under Alamouti's code it is the mean of two exponentials.</summary>
    private double FadeExceededBy(double share)
    {
        // Two have the tail (1 + x)·e^(−x) at the gain x/2, which Newton's method inverts from above.
        double one = -Math.Log(share),
            x = one + Math.Sqrt(2 * one);
        for (int step = 0; TxAntennas > 1 && step < 3; step++)
        {
            x -= (x - Math.Log(1 + x) - one) * (1 + x) / x;
        }

        return TxAntennas > 1 ? x / 2 : one;
    }
}
