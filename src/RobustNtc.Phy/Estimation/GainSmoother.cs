namespace RobustNtc.Phy.Estimation;

/// <summary>Smooths one part of a gain that was measured on each symbol, such as its phase noise or its steps in level.</summary>
/// <remarks>
/// One symbol's pilots are too few to trust at low SNR. So the values are smoothed under the two-sided exponential that minimises
/// Stein's unbiased risk estimate, Σ weight·(value − smooth)² + degrees of freedom, or else set to zero.
/// </remarks>
internal static class GainSmoother
{
    // Stein's penalty is 1 for each degree of freedom; a little more keeps chance from passing for phase noise.
    private const float FreedomCost = 1.1f,
        FixedCost = 2;

    // How much of its weight a value keeps from one symbol to the next.
    private static readonly float[] Memories = [0.96f, 0.9f, 0.7f, 0.45f, 0.2f, 0.01f];

    /// <summary>Smooths in place, and returns the real degrees of freedom spent.</summary>
    /// <param name="weights">One over twice each value's variance.</param>
    public static float Smooth(Span<float> values, ReadOnlySpan<float> weights)
    {
        Span<float> best = stackalloc float[values.Length],
            smooth = stackalloc float[values.Length],
            masses = stackalloc float[values.Length];
        float least = 0,
            spent = 0;
        for (int t = 0; t < values.Length; t++)
        {
            least += weights[t] * values[t] * values[t];
        }

        foreach (float memory in Memories)
        {
            float sum = 0,
                mass = 1e-20f;
            for (int t = 0; t < values.Length; t++)
            {
                sum = (memory * sum) + (weights[t] * values[t]);
                mass = (memory * mass) + weights[t] + 1e-20f;
                smooth[t] = sum;
                masses[t] = mass;
            }

            float risk = FixedCost,
                freedom = 0;
            sum = 0;
            mass = 0;
            for (int t = values.Length - 1; t >= 0; t--)
            {
                float inverse = 1 / (masses[t] + mass);
                smooth[t] = (smooth[t] + sum) * inverse;
                risk += weights[t] * (values[t] - smooth[t]) * (values[t] - smooth[t]);
                freedom += weights[t] * inverse;
                sum = memory * (sum + (weights[t] * values[t]));
                mass = memory * (mass + weights[t]);
            }

            risk += FreedomCost * freedom;
            if (risk < least)
            {
                least = risk;
                spent = freedom;
                smooth.CopyTo(best);
            }
        }

        best.CopyTo(values);
        return spent;
    }
}
