using MathNet.Numerics.Distributions;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>A row of TS 38.214 table 5.1.3.1-1, with how this project's decoder does on it.</summary>
/// <param name="Beta">EESM's calibration, for linear SNR (Lagén et al., ICC 2020).</param>
/// <param name="MeanDb">The SNR in white noise at which half of the 4,096-bit blocks decode, from LdpcCurves.</param>
/// <param name="SpreadDb">The deviation of that SNR from block to block, which is taken as Gaussian.</param>
internal sealed record Mcs(int BitsPerCell, int RateX1024, double Beta, double MeanDb, double SpreadDb)
{
    private const double PictureErrorRate = 0.001;

    // Blocks in fading need a little more than EESM says. Without this, up to 3% of pictures are lost; more costs more in rate
    // than it saves. It was tuned on random messages over TDL-C, for the best mean PSNR.
    private const double FadingMarginDb = 0.15;

    public static IReadOnlyList<Mcs> Table { get; } =
    [
        new(2, 120, 1.6, -6.48, 0.296),
        new(2, 157, 1.61, -5.34, 0.256),
        new(2, 193, 1.63, -4.42, 0.233),
        new(2, 251, 1.65, -3.17, 0.199),
        new(2, 308, 1.67, -2.13, 0.199),
        new(2, 379, 1.7, -1.03, 0.170),
        new(2, 449, 1.73, -0.08, 0.161),
        new(2, 526, 1.76, 0.92, 0.152),
        new(2, 602, 1.79, 1.84, 0.143),
        new(2, 679, 1.82, 2.74, 0.150),
        new(4, 340, 3.97, 3.36, 0.171),
        new(4, 378, 4.27, 4.06, 0.163),
        new(4, 434, 4.71, 4.93, 0.157),
        new(4, 490, 5.16, 5.75, 0.159),
        new(4, 553, 5.66, 6.69, 0.145),
        new(4, 616, 6.16, 7.62, 0.153),
        new(4, 658, 6.5, 8.23, 0.135),
        new(6, 438, 9.95, 9.27, 0.154),
        new(6, 466, 10.97, 9.82, 0.151),
        new(6, 517, 12.92, 10.76, 0.146),
        new(6, 567, 14.96, 11.57, 0.163),
        new(6, 616, 17.06, 12.41, 0.144),
        new(6, 666, 19.33, 13.25, 0.156),
        new(6, 719, 21.85, 14.22, 0.185),
        new(6, 772, 24.51, 15.17, 0.177),
        new(6, 822, 27.14, 16.10, 0.184),
        new(6, 873, 29.94, 17.07, 0.184),
        new(6, 910, 32.05, 17.99, 0.196),
        new(6, 948, 34.28, 19.05, 0.200),
    ];

    /// <summary>
    /// The paper's rule: the fastest row that meets its share of the picture's error rate. If none does, the sturdiest.
    /// </summary>
    /// <param name="blocks">How many blocks the picture would take on a row.</param>
    public static int Choose(double[] snr, Func<Mcs, int> blocks) =>
        Enumerable
            .Range(0, Table.Count)
            .Where(i =>
                Table[i].EffectiveDb(snr) - FadingMarginDb
                >= Table[i].ThresholdDb(1 - Math.Pow(1 - PictureErrorRate, 1.0 / Math.Max(1, blocks(Table[i]))))
            )
            .DefaultIfEmpty()
            .MaxBy(i => Table[i].BitsPerCell * Table[i].RateX1024);

    public double ThresholdDb(double blockErrorRate) => Normal.InvCDF(MeanDb, SpreadDb, 1 - blockErrorRate);

    /// <summary>The exponential effective SNR, at equal power.</summary>
    public double EffectiveDb(double[] snr) => 10 * Math.Log10(-Beta * Math.Log(snr.Average(value => Math.Exp(-value / Beta))));
}
