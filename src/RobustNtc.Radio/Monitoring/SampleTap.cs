using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using MathNet.Numerics.IntegralTransforms;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Monitoring;

/// <summary>The input as a spectrum analyser would show it. Levels are relative to a full-scale tone.</summary>
/// <param name="PeakDbfs">Of I or Q.</param>
/// <param name="SpectrumDb">From the lowest frequency of the sampled band.</param>
internal sealed record InputView(double LevelDbfs, double PeakDbfs, double[] SpectrumDb);

/// <summary>Holds the strongest stretch of samples since it was last read, so that short bursts show.</summary>
internal sealed class SampleTap
{
    private const int Bins = 256,
        Held = 16 * Bins;

    private static readonly double[] Taper = Window.HannPeriodic(Bins);

    private readonly Lock _lock = new();
    private readonly Iq[] _held = new Iq[Held];
    private float _energy = -1;

    /// <summary>Never waits.</summary>
    public void Offer(ReadOnlySpan<Iq> samples)
    {
        if (samples.Length < Held || !_lock.TryEnter())
        {
            return;
        }

        float energy = TensorPrimitives.SumOfSquares(MemoryMarshal.Cast<Iq, float>(samples[..Held]));
        if (energy > _energy && float.IsFinite(energy))
        {
            samples[..Held].CopyTo(_held);
            _energy = energy;
        }

        _lock.Exit();
    }

    /// <summary>Null if nothing has come since the last time.</summary>
    public InputView? Read()
    {
        Iq[] samples;
        lock (_lock)
        {
            (samples, _energy) = (_energy < 0 ? [] : [.. _held], -1);
        }

        var power = new double[Bins];
        foreach (Iq[] part in samples.Chunk(Bins))
        {
            Complex[] bins = [.. part.Zip(Taper, (sample, weight) => new Complex(sample.Re, sample.Im) * weight)];
            Fourier.Forward(bins, FourierOptions.Matlab);
            for (int k = 0; k < Bins; k++)
            {
                power[(k + (Bins / 2)) % Bins] += Math.Pow(bins[k].Magnitude / (Bins / 2), 2) * Bins / Held;
            }
        }

        return samples.Length == 0
            ? null
            : new InputView(
                Decibels(samples.Average(sample => sample.Power)),
                Decibels(Math.Pow(TensorPrimitives.MaxMagnitude(MemoryMarshal.Cast<Iq, float>(samples.AsSpan())), 2)),
                Array.ConvertAll(power, Decibels)
            );
    }

    private static double Decibels(double power) => Math.Round(10 * Math.Log10(power + 1e-20), 1);
}
