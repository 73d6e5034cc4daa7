using System.Numerics;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Entropy;

namespace RobustNtc.Codec.Video;

/// <summary>Foretells how many of a residual's values a step leaves other than zero.</summary>
/// <remarks>This is ρ-domain rate control (He and Mitra): the bits follow that number, by a factor that changes little between frames.</remarks>
internal sealed class RateModel
{
    // A value is worth its bits from about so many steps. Fitted on the training clips.
    private const float Threshold = 0.8f;

    // A magnitude's bin is its exponent and the first three bits of its mantissa.
    private const int BinShift = 20,
        Bins = 1 << (31 - BinShift);

    private readonly int[] _counts = new int[Bins];

    /// <param name="latents">A multiple of 16.</param>
    public RateModel(ReadOnlySpan<float> latents)
    {
        for (int first = 0; first < latents.Length; first += LatentMap.Group)
        {
            for (ulong mask = Significant(latents[first..], StepQuantiser.FinestStep); mask != 0; mask &= mask - 1)
            {
                int bits = BitConverter.SingleToInt32Bits(latents[first + BitOperations.TrailingZeroCount(mask)]);
                _counts[(bits >> BinShift) & (Bins - 1)]++;
            }
        }
    }

    public static int Count(ReadOnlySpan<float> latents, float step)
    {
        int count = 0;
        for (int first = 0; first < latents.Length; first += LatentMap.Group)
        {
            count += BitOperations.PopCount(Significant(latents[first..], step));
        }

        return count;
    }

    /// <summary>The step at which <see cref="Count"/> comes to about so many, or the finest.</summary>
    public float StepFor(double count)
    {
        for (int bin = Bins - 1; bin > 0; count -= _counts[bin--])
        {
            if (count < _counts[bin])
            {
                int bits = (int)((bin + 1 - (count / _counts[bin])) * (1 << BinShift));
                return Math.Max(StepQuantiser.FinestStep, BitConverter.Int32BitsToSingle(bits) / Threshold);
            }
        }

        return StepQuantiser.FinestStep;
    }

    /// <summary>A bit for each of the next 16 latents.</summary>
    private static ulong Significant(ReadOnlySpan<float> latents, float step) =>
        Vector512
            .GreaterThan(Vector512.Abs(Vector512.Create(latents)), Vector512.Create(Threshold * step))
            .ExtractMostSignificantBits();
}
