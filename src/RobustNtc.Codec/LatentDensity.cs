namespace RobustNtc.Codec;

/// <summary>The density of (y − μ)/σ on photographs: Student's t, whose tails are heavier than the proxy's Gaussian.</summary>
/// <remarks>It takes only +, × and /, so every processor builds the same code tables from it.</remarks>
internal static class LatentDensity
{
    // Degrees of freedom ν. At unit variance the density is p(x) ∝ (1 + x²/(ν − 2))^(−(ν + 1)/2); an odd ν makes the power
    // whole.
    private const int Degrees = 7;
    private const int Points = 32;

    /// <summary>∫p, ∫x·p and ∫x²·p over an interval, up to a common factor, by the midpoint rule.</summary>
    public static (double Mass, double First, double Second) Moments(double from, double to)
    {
        double mass = 0;
        double first = 0;
        double second = 0;
        for (int i = 0; i < Points; i++)
        {
            double x = from + ((to - from) * (i + 0.5) / Points),
                part = (to - from) / Points;
            for (int power = 0; power < Degrees + 1; power += 2)
            {
                part /= 1 + (x * x / (Degrees - 2));
            }

            mass += part;
            first += part * x;
            second += part * x * x;
        }

        return (mass, first, second);
    }
}
