namespace RobustNtc.Link;

/// <summary>Checks a number that a user gave.</summary>
internal static class SettingRange
{
    /// <param name="what">The setting as a sentence names it, such as "the air time".</param>
    /// <exception cref="ArgumentException">The value is outside the range, or NaN.</exception>
    public static void Require(string what, double value, double lowest, double highest, string unit = "")
    {
        if (!(value >= lowest && value <= highest))
        {
            string upper = FormattableString.Invariant($"{highest} {unit}").Trim();
            throw new ArgumentException(FormattableString.Invariant($"{what} must be from {lowest} to {upper}, not {value}"));
        }
    }
}
