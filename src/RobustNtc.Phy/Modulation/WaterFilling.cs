namespace RobustNtc.Phy.Modulation;

/// <summary>
/// Power allocations over SNRs that are sorted from the strongest down. A flat spectrum has power 1 throughout.
/// </summary>
internal static class WaterFilling
{
    /// <summary>Water-filling: Pᵢ = max(0, level − 1/SNRᵢ), with the level that spends the whole budget.</summary>
    public static double[] Pour(double[] snr)
    {
        var level = 0.0;
        var inverseSum = 0.0;
        for (int active = 0; active < snr.Length && (active == 0 || level > 1 / snr[active]); active++)
        {
            inverseSum += 1 / snr[active];
            level = (snr.Length + inverseSum) / (active + 1);
        }

        return Array.ConvertAll(snr, value => Math.Max(0, level - (1 / value)));
    }

    /// <summary>Truncated channel inversion: the one SNR that the strongest so many reach when they share the power.</summary>
    public static double CommonSnr(double[] snr, int count) => snr.Length / snr.Take(count).Sum(value => 1 / value);

    /// <summary>
    /// The paper's K*: how many of the strongest carry the most at one common SNR, and the bits that they carry.
    /// </summary>
    public static (int Count, double Bits) BestCommon(double[] snr)
    {
        (int Count, double Bits) best = (0, double.NegativeInfinity);
        double cost = 0;
        for (int count = 1; count <= snr.Length; count++)
        {
            cost += 1 / snr[count - 1];
            double bits = count * Math.Log2(1 + (snr.Length / cost));
            if (bits > best.Bits)
            {
                best = (count, bits);
            }
        }

        return best;
    }
}
