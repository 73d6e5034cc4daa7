namespace RobustNtc.Phy.Modulation;

/// <summary>
/// Power allocations over SNRs that are sorted from the strongest down. A flat spectrum has power 1 throughout.
/// </summary>
internal static class WaterFilling
{
    /// <summary>The powers that reach capacity.</summary>
    public static double[] Pour(double[] snr)
    {
        var (level, floors) = (0.0, 0.0);
        for (int wet = 0; wet < snr.Length && (wet == 0 || level > 1 / snr[wet]); wet++)
        {
            floors += 1 / snr[wet];
            level = (snr.Length + floors) / (wet + 1);
        }

        return Array.ConvertAll(snr, value => Math.Max(0, level - (1 / value)));
    }

    /// <summary>The SNR that the strongest so many all reach when they share the power.</summary>
    public static double CommonSnr(double[] snr, int count) => snr.Length / snr.Take(count).Sum(value => 1 / value);

    /// <summary>
    /// The paper's K*: how many of the strongest carry the most at one common SNR, and the bits that they carry.
    /// </summary>
    public static (int Count, double Bits) BestCommon(double[] snr)
    {
        double cost = 0;
        return snr.Select((value, i) => (Count: i + 1, Bits: (i + 1) * Math.Log2(1 + (snr.Length / (cost += 1 / value)))))
            .MaxBy(choice => choice.Bits);
    }
}
