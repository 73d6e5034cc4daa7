using MathNet.Numerics.Distributions;

namespace RobustNtc.Radio.Schemes.Bpg;

/// <summary>A row of TS 38.214 table 5.1.3.1-1, with how this project's decoder does on it.</summary>
/// <param name="Beta">EESM's calibration, for linear SNR (Lagén et al., ICC 2020).</param>
/// <param name="MeanDb">The SNR in white noise at which half of the 4,096-bit blocks decode, from LdpcCurves.</param>
/// <param name="SpreadDb">The deviation of that SNR from block to block, which is taken as Gaussian.</param>
internal sealed record Mcs(int Order, int RateX1024, double Beta, double MeanDb, double SpreadDb)
{
    private const double PictureErrorRate = 0.001;

    public static IReadOnlyList<Mcs> Table { get; } =
    [
        new(2, 120, 1.6, -6.52, 0.277),
        new(2, 157, 1.61, -5.31, 0.282),
        new(2, 193, 1.63, -4.44, 0.241),
        new(2, 251, 1.65, -3.15, 0.234),
        new(2, 308, 1.67, -2.13, 0.203),
        new(2, 379, 1.7, -1.03, 0.175),
        new(2, 449, 1.73, -0.07, 0.176),
        new(2, 526, 1.76, 0.93, 0.167),
        new(2, 602, 1.79, 1.84, 0.154),
        new(2, 679, 1.82, 2.74, 0.127),
        new(4, 340, 3.97, 3.34, 0.174),
        new(4, 378, 4.27, 4.05, 0.154),
        new(4, 434, 4.71, 4.92, 0.160),
        new(4, 490, 5.16, 5.75, 0.150),
        new(4, 553, 5.66, 6.71, 0.153),
        new(4, 616, 6.16, 7.61, 0.153),
        new(4, 658, 6.5, 8.22, 0.149),
        new(6, 438, 9.95, 9.26, 0.180),
        new(6, 466, 10.97, 9.83, 0.151),
        new(6, 517, 12.92, 10.79, 0.152),
        new(6, 567, 14.96, 11.58, 0.158),
        new(6, 616, 17.06, 12.43, 0.157),
        new(6, 666, 19.33, 13.29, 0.161),
        new(6, 719, 21.85, 14.21, 0.187),
        new(6, 772, 24.51, 15.19, 0.178),
        new(6, 822, 27.14, 16.11, 0.185),
        new(6, 873, 29.94, 17.07, 0.189),
        new(6, 910, 32.05, 17.98, 0.174),
        new(6, 948, 34.28, 19.06, 0.194),
    ];

    /// <summary>
    /// The paper's rule: the fastest row that meets its share of the picture's error rate. If none does, the sturdiest.
    /// </summary>
    /// <param name="blocks">How many blocks the picture would take on a row.</param>
    public static int Choose(double[] snr, Func<Mcs, int> blocks) =>
        Enumerable
            .Range(0, Table.Count)
            .Where(i =>
                Table[i].EffectiveDb(snr)
                >= Table[i].ThresholdDb(1 - Math.Pow(1 - PictureErrorRate, 1.0 / Math.Max(1, blocks(Table[i]))))
            )
            .DefaultIfEmpty()
            .MaxBy(i => Table[i].Order * Table[i].RateX1024);

    public double ThresholdDb(double blockErrorRate) => Normal.InvCDF(MeanDb, SpreadDb, 1 - blockErrorRate);

    /// <summary>The exponential effective SNR, at equal power.</summary>
    public double EffectiveDb(double[] snr) => 10 * Math.Log10(-Beta * Math.Log(snr.Average(value => Math.Exp(-value / Beta))));
}
