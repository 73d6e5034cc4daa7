using System.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.IntegralTransforms;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Support;

/// <summary>Other stations and skews, added to samples at the grid's rate. Levels are total powers over the signal's.</summary>
internal static class Stations
{
    /// <summary>Gaussian noise between two frequencies.</summary>
    public static Iq[] WithNeighbour(Iq[] samples, Grid grid, double fromHz, double toHz, double levelDb)
    {
        var random = new Random(2);
        var other = new Complex[BitOperations.RoundUpToPowerOf2((uint)samples.Length)];
        int from = (int)(fromHz / grid.SampleRateHz * other.Length),
            to = (int)(toHz / grid.SampleRateHz * other.Length);
        double deviation = Amplitude(levelDb) / Math.Sqrt(2 * (to - from));
        for (int bin = from; bin < to; bin++)
        {
            other[bin & (other.Length - 1)] = new Complex(
                Normal.Sample(random, 0, deviation),
                Normal.Sample(random, 0, deviation)
            );
        }

        Fourier.Inverse(other, FourierOptions.NoScaling);
        return [.. samples.Select((sample, n) => sample + ToIq(other[n]))];
    }

    /// <summary>Chirps like LoRa's, each on a frequency of its own, for 60% of the time.</summary>
    /// <param name="widthShare">A hop's width over the signal's.</param>
    public static Iq[] WithHopper(Iq[] samples, Grid grid, double levelDb, double widthShare, double periodSymbols, int seed = 1)
    {
        var random = new Random(seed);
        Iq[] sum = [.. samples];
        double band = 1 / grid.OccupancyGain,
            width = widthShare * band;
        int period = (int)(periodSymbols * grid.SymbolSamples);
        for (int start = -random.Next(period); start < sum.Length; start += period)
        {
            double centre = (random.NextDouble() - 0.5) * (band - width),
                cycles = 0;
            for (int n = 0; n < 0.6 * period && start + n < sum.Length; n++)
            {
                cycles += centre + (((n * width / 32 % 1) - 0.5) * width);
                if (start + n >= 0)
                {
                    sum[start + n] += ToIq(Complex.FromPolarCoordinates(Amplitude(levelDb), 2 * Math.PI * cycles));
                }
            }
        }

        return sum;
    }

    /// <summary>Delays Q alone, by turning the phase of its spectrum.</summary>
    public static Iq[] WithLateQ(Iq[] samples, double lag)
    {
        var q = new Complex[BitOperations.RoundUpToPowerOf2((uint)samples.Length)];
        for (int n = 0; n < samples.Length; n++)
        {
            q[n] = samples[n].Im;
        }

        Fourier.Forward(q);
        for (int bin = -q.Length / 2; bin < q.Length / 2; bin++)
        {
            q[bin & (q.Length - 1)] *= Complex.FromPolarCoordinates(1, -2 * Math.PI * bin * lag / q.Length);
        }

        Fourier.Inverse(q);
        return [.. samples.Select((sample, n) => sample with { Im = (float)q[n].Real })];
    }

    /// <summary>Of two interleaved antennas, delays the second by so many samples, or the first if that is negative.</summary>
    public static Iq[] WithLateAntenna(Iq[] both, int skew) =>
        AntennaLink.Interleave(
            [.. new Iq[Math.Max(0, -skew)], .. AntennaLink.Antenna(both, 0), .. new Iq[Math.Max(0, skew)]],
            [.. new Iq[Math.Max(0, skew)], .. AntennaLink.Antenna(both, 1), .. new Iq[Math.Max(0, -skew)]]
        );

    private static double Amplitude(double levelDb) => Signals.Rms * Math.Pow(10, levelDb / 20);

    private static Iq ToIq(Complex value) => new((float)value.Real, (float)value.Imaginary);
}
