using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using MathNet.Numerics.IntegralTransforms;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Monitoring;

/// <summary>The input as a spectrum analyser would show it. Levels are relative to a full-scale tone.</summary>
/// <param name="Number">Counts the measurements, so that a viewer can tell a new one.</param>
/// <param name="PeakDbfs">Of I or Q.</param>
/// <param name="SpectrumDb">From the lowest frequency of the sampled band.</param>
internal sealed record InputView(long Number, double LevelDbfs, double PeakDbfs, double[] SpectrumDb)
{
    public const int LeastSamples = Bins,
        MostSamples = 16 * Bins;

    private const int Bins = 256;

    // Keeps the logarithm of silence finite, at −200 dB.
    private const double PowerFloor = 1e-20;

    private static readonly double[] Taper = Window.HannPeriodic(Bins);

    /// <param name="samples">At least <see cref="LeastSamples"/>.</param>
    public static InputView Of(Iq[] samples, long number)
    {
        ReadOnlySpan<float> values = MemoryMarshal.Cast<Iq, float>(samples.AsSpan());
        double peak = TensorPrimitives.MaxMagnitude(values);
        return new InputView(
            number,
            Decibels(TensorPrimitives.SumOfSquares(values) / samples.Length),
            Decibels(peak * peak),
            Spectrum(samples)
        );
    }

    /// <summary>Welch's method without overlap: the mean of the Hann-windowed periodograms of the whole segments.</summary>
    private static double[] Spectrum(Iq[] samples)
    {
        // The window sums to this, so a tone of amplitude 1 comes out at 0 dB.
        const double WindowGain = Bins / 2;
        int segments = samples.Length / Bins;
        var power = new double[Bins];
        foreach (Iq[] segment in samples.Chunk(Bins).Take(segments))
        {
            Complex[] bins = [.. segment.Zip(Taper, (sample, weight) => new Complex(sample.Re, sample.Im) * weight)];
            Fourier.Forward(bins, FourierOptions.Matlab);
            for (int k = 0; k < Bins; k++)
            {
                int fromLowest = (k + (Bins / 2)) % Bins;
                power[fromLowest] += Math.Pow(bins[k].Magnitude / WindowGain, 2) / segments;
            }
        }

        return Array.ConvertAll(power, Decibels);
    }

    private static double Decibels(double power) => Math.Round(10 * Math.Log10(power + PowerFloor), 1);
}
