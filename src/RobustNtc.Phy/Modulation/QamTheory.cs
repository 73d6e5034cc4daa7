using MathNet.Numerics;
using MathNet.Numerics.Integration;
using MathNet.Numerics.RootFinding;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Modulation;

/// <summary>Gray-mapped square QAM in white noise, with 2, 4, 6 or 8 bits per cell. SNRs are linear.</summary>
internal static class QamTheory
{
    public const int MaxBitsPerCell = Loading.MaxBitsPerCell;

    private const int LowestDb = -20,
        HighestDb = 34;

    private static readonly Lazy<double[]>[] InformationTables =
    [
        .. Enumerable
            .Range(1, MaxBitsPerCell / 2)
            .Select(half => new Lazy<double[]>(() =>
                [.. Enumerable.Range(LowestDb, HighestDb - LowestDb + 1).Select(db => Integrate(half, Math.Pow(10, db / 10.0)))]
            )),
    ];

    /// <summary>
    /// The paper's bit error rate for M-QAM with m bits per cell: (4/m)·[(1 − 1/√M)·Q(x) + (1 − 2/√M)·Q(3x)], where
    /// x = √(3·SNR / (M − 1)).
    /// </summary>
    public static double BitErrorRate(int bitsPerCell, double snr)
    {
        double side = 1 << (bitsPerCell / 2),
            x = Math.Sqrt(3 * snr / ((side * side) - 1));
        return 4.0 / bitsPerCell * (((1 - (1 / side)) * Q(x)) + ((1 - (2 / side)) * Q(3 * x)));
    }

    /// <summary>γ_th: the SNR at which a constellation meets a bit error rate, which must be at most 0.1.</summary>
    public static double Threshold(int bitsPerCell, double bitErrorRate) =>
        Math.Exp(Bisection.FindRoot(logSnr => BitErrorRate(bitsPerCell, Math.Exp(logSnr)) - bitErrorRate, -5, 12, 1e-12));

    /// <summary>The BICM capacity in bits per cell: the sum of each bit's mutual information.</summary>
    public static double Information(int bitsPerCell, double snr)
    {
        double[] table = InformationTables[(bitsPerCell / 2) - 1].Value;
        double position = (10 * Math.Log10(snr)) - LowestDb;
        if (!(position > 0))
        {
            // Below the table, capacity is proportional to SNR.
            return table[0] * snr * Math.Pow(10, -LowestDb / 10.0);
        }

        int below = (int)Math.Min(position, table.Length - 2);
        return double.Lerp(table[below], table[below + 1], Math.Min(1, position - below));
    }

    /// <summary>The mean of <see cref="Information"/> over subcarriers whose SNRs are all multiplied by a scale.</summary>
    public static double MeanInformation(int bitsPerCell, ReadOnlySpan<double> snr, double scale)
    {
        double sum = 0;
        foreach (double value in snr)
        {
            sum += Information(bitsPerCell, value * scale);
        }

        return sum / snr.Length;
    }

    private static double Q(double x) => 0.5 * SpecialFunctions.Erfc(x / Math.Sqrt(2));

    /// <summary>
    /// BICM capacity, m − Σᵢ E[log₂(Σₓ p(y|x) / Σₓ:bit i as sent p(y|x))], by Gauss–Legendre quadrature over ±5σ of noise. The axes
    /// are alike and each is symmetric, so half the levels of one are enough.
    /// </summary>
    private static double Integrate(int bitsPerAxis, double snr)
    {
        int levels = 1 << bitsPerAxis;
        double spacing = 2 * Math.Sqrt(3 * snr / ((levels * levels) - 1)),
            lost = 0;
        var rule = new GaussLegendreRule(-5, 5, 24);
        Span<double> agreeing = stackalloc double[bitsPerAxis];
        for (int sent = 0; sent < levels / 2; sent++)
        {
            for (int node = 0; node < rule.Order; node++)
            {
                double noise = rule.GetAbscissa(node),
                    total = 0;
                agreeing.Clear();
                for (int level = 0; level < levels; level++)
                {
                    double distance = noise + ((sent - level) * spacing),
                        likelihood = Math.Exp(-distance * distance / 2);
                    int differ = sent ^ level ^ ((sent ^ level) >> 1);
                    total += likelihood;
                    for (int bit = 0; bit < bitsPerAxis; bit++)
                    {
                        agreeing[bit] += ((differ >> bit) & 1) == 0 ? likelihood : 0;
                    }
                }

                foreach (double part in agreeing)
                {
                    lost += rule.GetWeight(node) * Math.Exp(-noise * noise / 2) * Math.Log2(total / part);
                }
            }
        }

        return 2 * (bitsPerAxis - (lost / Math.Sqrt(2 * Math.PI) / (levels / 2)));
    }
}
