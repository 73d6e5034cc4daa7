using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Finds how the noise changes over time: a few steps, as at a burst of interference or a change of gain.</summary>
/// <remarks>
/// The Viterbi algorithm cuts the symbols into runs, over sixteen levels 3 dB apart. The cost of a symbol whose n squared errors
/// sum to s, at the level v, is their negative log-likelihood s/v + n·log v. Each run then takes its own mean.
/// </remarks>
internal static class NoiseLevels
{
    // In nats. Steady noise pays for two steps about once in 10⁵ symbols.
    private const float StepCost = 7;

    // The lane of the median's level.
    private const int MedianLane = 5;

    private static readonly Lanes LogLevels = (Lanes.Indices - Vector512.Create((float)MedianLane)) * MathF.Log(2);
    private static readonly Lanes InverseLevels = Vector512.Exp(-LogLevels);

    /// <summary>The median over the symbols of the mean squared error.</summary>
    public static float Median(ReadOnlySpan<float> sums, ReadOnlySpan<float> counts)
    {
        Span<float> means = stackalloc float[sums.Length];
        int known = 0;
        for (int t = 0; t < sums.Length; t++)
        {
            if (counts[t] > 0)
            {
                means[known] = sums[t] / counts[t];
                known++;
            }
        }

        means[..known].Sort();
        return known == 0 ? 1 : Math.Max(1e-12f, means[(known - 1) / 2]);
    }

    /// <summary>Gives each symbol its level, relative to the median level of the body, or to that of the header if it is much lower.</summary>
    /// <param name="first">The body's first symbol. Those before it are the preamble and the header.</param>
    /// <param name="sums">Each symbol's squared errors.</param>
    /// <param name="counts">How many each sum holds.</param>
    public static void Estimate(ReadOnlySpan<float> sums, ReadOnlySpan<float> counts, int first, Span<float> levels)
    {
        float median = Median(sums, counts);

        // For each symbol, the levels that were best reached by a step, and the level that any step came from.
        Span<(ushort Stepped, int From)> choices = stackalloc (ushort, int)[sums.Length];
        Lanes costs = default;
        for (int t = 0; t < sums.Length; t++)
        {
            int cheapest = IndexOfLeast(costs);
            costs -= Vector512.Create(costs[cheapest]);
            choices[t] = (
                (ushort)Vector512.GreaterThan(costs, Vector512.Create(StepCost)).ExtractMostSignificantBits(),
                cheapest
            );
            costs =
                Vector512.MinNative(costs, Vector512.Create(StepCost))
                + (InverseLevels * (sums[t] / median))
                + (LogLevels * counts[t]);
        }

        float sum = 0,
            count = 0;
        for (int t = sums.Length - 1, end = sums.Length, level = IndexOfLeast(costs); t >= 0; t--)
        {
            sum += sums[t];
            count += counts[t];
            if (t == 0 || ((choices[t].Stepped >> level) & 1) == 1)
            {
                // One more error of the median's size keeps a short run from a level of nearly zero.
                levels[t..end].Fill((sum + median) / (count + 1));
                level = choices[t].From;
                end = t;
                sum = 0;
                count = 0;
            }
        }

        Span<float> ones = stackalloc float[levels.Length];
        ones.Fill(1);
        float usual = Median(levels[first..], ones),
            front = first > 0 ? Median(levels[..first], ones) : usual;
        usual = usual > 2 * front ? front : usual;
        foreach (ref float level in levels)
        {
            level /= usual;
        }
    }

    private static int IndexOfLeast(Lanes costs)
    {
        Vector256<float> eight = Vector256.MinNative(costs.GetLower(), costs.GetUpper());
        Vector128<float> four = Vector128.MinNative(eight.GetLower(), eight.GetUpper());
        float least = float.MinNative(float.MinNative(four[0], four[1]), float.MinNative(four[2], four[3]));
        return (int)ulong.TrailingZeroCount(Vector512.Equals(costs, Vector512.Create(least)).ExtractMostSignificantBits())
            & (IqLanes.Count - 1);
    }
}
