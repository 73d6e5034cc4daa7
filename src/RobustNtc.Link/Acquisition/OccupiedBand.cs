using System.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.IntegralTransforms;
using MathNet.Numerics.Statistics;
using RobustNtc.Phy;

namespace RobustNtc.Link.Acquisition;

/// <summary>The part of a stream's spectrum that stands above its noise, in cycles per sample: the whole band is −0.5 to 0.5.</summary>
internal readonly record struct OccupiedBand(double Centre, double Width)
{
    private const int Bins = 2048;

    // A running median over this many bins takes out tones and the DC spike, and leaves a wide signal's edges where they are.
    private const int MedianBins = 9;

    // The widest grid leaves 15% of its band empty, so this quantile of the bins is noise.
    private const double NoiseQuantile = 0.05;

    // A bin counts as signal if it has twice the noise's power, and a twentieth of the signal's typical power. The second keeps
    // a clean signal's skirts out, and most subcarriers that the sender loaded lightly in.
    private const double OverNoise = 2;
    private const double OfTypical = 0.05;

    /// <summary>Null if the spectrum is flat.</summary>
    public static OccupiedBand? Of(ReadOnlySpan<Iq> samples)
    {
        // With fewer segments than this, chance alone lifts bins over the threshold.
        const int LeastSegments = 24;
        if (samples.Length < LeastSegments * Bins / 2)
        {
            return null;
        }

        double[] raw = WelchSpectrum(samples);
        double[] power = [.. Enumerable.Range(0, Bins).Select(bin => raw.Skip(bin - (MedianBins / 2)).Take(MedianBins).Median())];
        double aboveNoise = OverNoise * power.Quantile(NoiseQuantile);

        // The median bin by power, not by count: skirts may be wider than the signal.
        double[] strongestFirst = [.. power.Where(value => value > aboveNoise).OrderDescending()];
        if (strongestFirst.Length < MedianBins)
        {
            return null;
        }

        double threshold = Math.Max(aboveNoise, OfTypical * WeightedMedian(strongestFirst));
        int first = Array.FindIndex(power, value => value > threshold);
        int last = Array.FindLastIndex(power, value => value > threshold);
        return new OccupiedBand(((first + last) / 2.0 / Bins) - 0.5, (last - first + 1.0) / Bins);
    }

    /// <summary>Welch's method: the summed periodograms of half-overlapping segments under a Hann window, lowest frequency first.</summary>
    private static double[] WelchSpectrum(ReadOnlySpan<Iq> samples)
    {
        double[] window = Window.HannPeriodic(Bins);
        var segment = new Complex[Bins];
        var power = new double[Bins];
        for (int start = 0; start + Bins <= samples.Length; start += Bins / 2)
        {
            for (int n = 0; n < Bins; n++)
            {
                segment[n] = window[n] * new Complex(samples[start + n].Re, samples[start + n].Im);
            }

            Fourier.Forward(segment, FourierOptions.Matlab);
            for (int bin = 0; bin < Bins; bin++)
            {
                power[(bin + (Bins / 2)) % Bins] += segment[bin].MagnitudeSquared();
            }
        }

        return power;
    }

    /// <summary>The value at which the running sum passes half of the total.</summary>
    private static double WeightedMedian(double[] sorted)
    {
        double remaining = sorted.Sum() / 2;
        foreach (double value in sorted)
        {
            remaining -= value;
            if (remaining <= 0)
            {
                return value;
            }
        }

        return sorted[^1];
    }
}
