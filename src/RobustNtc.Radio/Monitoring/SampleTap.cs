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
internal sealed record InputView(long Number, double LevelDbfs, double PeakDbfs, double[] SpectrumDb);

/// <summary>Holds the strongest stretch of samples since it was last measured, so that short bursts show.</summary>
internal sealed class SampleTap
{
    private const int Bins = 256;
    private const int Segments = 16;
    private const int HeldSamples = Segments * Bins;

    // Keeps the logarithm of silence finite, at −200 dB.
    private const double PowerFloor = 1e-20;

    private static readonly double[] Taper = Window.HannPeriodic(Bins);

    private readonly Lock _lock = new();
    private readonly Iq[] _held = new Iq[HeldSamples];

    // Null while nothing is held.
    private float? _heldEnergy;
    private InputView? _latest;

    /// <summary>Never waits: while a measurement is being made, the samples are passed over.</summary>
    public void Offer(ReadOnlySpan<Iq> samples)
    {
        if (samples.Length < HeldSamples || !_lock.TryEnter())
        {
            return;
        }

        float energy = TensorPrimitives.SumOfSquares(MemoryMarshal.Cast<Iq, float>(samples[..HeldSamples]));
        if (float.IsFinite(energy) && (_heldEnergy is null || energy > _heldEnergy))
        {
            samples[..HeldSamples].CopyTo(_held);
            _heldEnergy = energy;
        }

        _lock.Exit();
    }

    /// <summary>A new measurement if samples have come since the last, and otherwise the last one again. Null before the first.</summary>
    public InputView? Latest()
    {
        lock (_lock)
        {
            if (_heldEnergy is { } energy)
            {
                float peak = TensorPrimitives.MaxMagnitude(MemoryMarshal.Cast<Iq, float>(_held.AsSpan()));
                long number = (_latest?.Number ?? 0) + 1;
                _latest = new InputView(number, Decibels(energy / HeldSamples), Decibels((double)peak * peak), Spectrum(_held));
                _heldEnergy = null;
            }

            return _latest;
        }
    }

    /// <summary>Welch's method without overlap: the mean of the Hann-windowed periodograms of the segments.</summary>
    private static double[] Spectrum(Iq[] samples)
    {
        // The window sums to this, so a tone of amplitude 1 comes out at 0 dB.
        const double WindowGain = Bins / 2;
        var power = new double[Bins];
        foreach (Iq[] segment in samples.Chunk(Bins))
        {
            Complex[] bins = [.. segment.Zip(Taper, (sample, weight) => new Complex(sample.Re, sample.Im) * weight)];
            Fourier.Forward(bins, FourierOptions.Matlab);
            for (int k = 0; k < Bins; k++)
            {
                int fromLowest = (k + (Bins / 2)) % Bins;
                power[fromLowest] += Math.Pow(bins[k].Magnitude / WindowGain, 2) / Segments;
            }
        }

        return Array.ConvertAll(power, Decibels);
    }

    private static double Decibels(double power) => Math.Round(10 * Math.Log10(power + PowerFloor), 1);
}
