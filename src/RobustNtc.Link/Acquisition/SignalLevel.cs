using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Phy;
using RobustNtc.Phy.Sampling;

namespace RobustNtc.Link.Acquisition;

/// <summary>How strong a stretch of samples is where it is loudest, so that the silence between bursts does not count.</summary>
/// <param name="Dbfs">The power of its loudest block, relative to a full-scale tone.</param>
/// <param name="ClippedShare">The share of that block's I and Q values that were clipped at full scale.</param>
internal readonly record struct SignalLevel(double Dbfs, double ClippedShare)
{
    /// <summary>What samples that are all zero read as.</summary>
    public const double SilenceDbfs = -200;

    // Shorter than a picture's burst, and long enough to measure a power within 0.1 dB.
    private const int Block = 4096;

    // The top code of an 8-bit converter reads as 127/128 or 127.6/128, by driver.
    private const float FullScale = 0.98f;

    public static SignalLevel Of(ReadOnlySpan<Iq> samples)
    {
        ReadOnlySpan<float> loudest = [];
        float mostEnergy = 0;
        for (int start = 0; start < samples.Length; start += Block)
        {
            ReadOnlySpan<float> block = MemoryMarshal.Cast<Iq, float>(samples[start..Math.Min(start + Block, samples.Length)]);
            float energy = TensorPrimitives.SumOfSquares(block);
            if (energy > mostEnergy)
            {
                loudest = block;
                mostEnergy = energy;
            }
        }

        if (loudest.IsEmpty)
        {
            return new SignalLevel(SilenceDbfs, 0);
        }

        var clipping = new ClipCounter();
        clipping.Add(MemoryMarshal.Cast<float, Iq>(loudest));

        // Quiet integers have so few values that they repeat their extremes too.
        double clippedShare = clipping.Peak >= FullScale ? clipping.Share : 0;
        return new SignalLevel(10 * Math.Log10(2 * mostEnergy / loudest.Length), clippedShare);
    }
}
