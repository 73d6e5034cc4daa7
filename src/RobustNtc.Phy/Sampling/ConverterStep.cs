using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Sampling;

/// <summary>Measures the step of a converter whose samples use only a few of its values.</summary>
internal static class ConverterStep
{
    // Five bits. With more, rounding leaves an SNR of over 25 dB.
    private const int MostValues = 32;

    /// <summary>The least distance between two of the I and Q values. It is 0 if there are many different values, or only one.</summary>
    public static double Of(ReadOnlySpan<Iq> samples)
    {
        Span<float> seen = stackalloc float[MostValues];
        int count = 0;
        double step = double.PositiveInfinity;
        foreach (float value in MemoryMarshal.Cast<Iq, float>(samples))
        {
            if (seen[..count].Contains(value))
            {
                continue;
            }

            if (count == MostValues)
            {
                return 0;
            }

            foreach (float other in seen[..count])
            {
                step = Math.Min(step, Math.Abs(value - other));
            }

            seen[count] = value;
            count++;
        }

        return count > 1 ? step : 0;
    }
}
