namespace RobustNtc.Loopback;

/// <summary>Range checks whose messages are fit to show to a user.</summary>
internal static class Limits
{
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
