using System.Numerics;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Peers;

/// <summary>The precoder that a report from two transmit antennas calls for, and the SNRs that each antenna mode would give.</summary>
/// <remarks>
/// The expected Hᴴ·N⁻¹·H is ρ² times the reported one, plus 1 − ρ² times the long-term mean of a channel with no favoured direction.
/// The SNRs are for the precoder as the header will carry it, so they allow for its rounding.
/// </remarks>
internal sealed class SpatialForecast
{
    // What a precoder adds to a header at the SNRs where it is in doubt: two or three units, on any grid.
    private const double PrecoderSamples = 1500;

    // Two streams have twice the layout to describe, and side information and a preview that spend half their power on the weaker.
    // Tuned on CLIC: with 2×2 and low correlation, the second stream then starts near 2 dB.
    private const double SecondStreamCost = 0.025;

    private readonly double[] _mean,
        _beam,
        _modes;

    /// <param name="correlation">ρ² between the report and the burst.</param>
    /// <param name="longTermSnr">Of one subcarrier.</param>
    public SpatialForecast(ChannelReport report, double correlation, double longTermSnr)
    {
        int count = report.Snr.Length;
        Vector3[] polarised = [.. report.Stokes!.Select((stokes, k) => stokes * (float)(correlation * report.Snr[k]))];
        Precoder = Precoder.Nearest(polarised);
        Vector3[] directions = Precoder.Directions(count);
        _mean = Array.ConvertAll(report.Snr, snr => double.Lerp(longTermSnr, snr, correlation));
        _beam = new double[count];
        _modes = new double[2 * count];
        for (int k = 0; k < count; k++)
        {
            double along = Vector3.Dot(polarised[k], directions[k]),
                first = Math.Max(0, _mean[k] + along) / 2,
                second = Math.Max(0, _mean[k] - along) / 2;

            // The streams meet where the precoder is off the eigenvectors, and where the channel has moved since.
            double crosstalk =
                (polarised[k].LengthSquared() - (along * along) + ((1 - correlation) * longTermSnr * _mean[k])) / 4;
            _beam[k] = 2 * first;
            _modes[k] = Sinr(first, second, crosstalk);
            _modes[count + k] = Sinr(second, first, crosstalk);
        }
    }

    public Precoder Precoder { get; }

    /// <summary>The linear SNR of each subcarrier of a mode's grid, when all have the same power.</summary>
    public double[] Snr(AntennaMode mode) =>
        mode switch
        {
            AntennaMode.Beamforming => _beam,
            AntennaMode.Eigenmodes => _modes,
            _ => _mean,
        };

    /// <summary>The mode with the highest water-filling capacity over a burst of this length, less its overhead.</summary>
    public AntennaMode BestMode(double burstSamples)
    {
        double precoded = 1 - (PrecoderSamples / Math.Max(PrecoderSamples, burstSamples));
        (AntennaMode Mode, double Share)[] modes =
        [
            (AntennaMode.Alamouti, 1),
            (AntennaMode.Beamforming, precoded),
            (AntennaMode.Eigenmodes, precoded * (1 - SecondStreamCost)),
        ];
        return modes.MaxBy(each => each.Share * Capacity(Snr(each.Mode))).Mode;
    }

    /// <summary>After the receiver's MMSE filter, from the Gram matrix g: g₁₁ − |g₁₂|²/(g₂₂ + 1), and never below g₁₁/(g₂₂ + 1).</summary>
    private static double Sinr(double own, double other, double crosstalk) =>
        Math.Max(1e-9, Math.Max(own / (other + 1), own - (crosstalk / (other + 1))));

    private static double Capacity(double[] snr)
    {
        double[] sorted = [.. snr.Select(value => Math.Max(1e-9, value)).OrderDescending()];
        return WaterFilling.Pour(sorted).Zip(sorted, (power, gain) => Math.Log(1 + (power * gain))).Sum();
    }
}
