namespace RobustNtc.Loopback;

/// <summary>Range checks whose messages are fit to show to a user.</summary>
internal static class Limits
{
    /// <param name="what">The setting, as the subject of a sentence.</param>
    /// <exception cref="ArgumentException">The value is outside the range, ends included, or is NaN.</exception>
    public static void Require(string what, double value, double lowest, double highest, string unit)
    {
        if (!(value >= lowest && value <= highest))
        {
            throw new ArgumentException(
                FormattableString.Invariant($"{what} must be from {lowest} to {$"{highest} {unit}".Trim()}, not {value}")
            );
        }
    }
}
