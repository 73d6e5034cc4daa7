using RobustNtc.Phy;

namespace RobustNtc.Link;

/// <summary>The limits on the complex symbols that a user gives for one burst.</summary>
internal static class UserSymbols
{
    /// <summary>In one row. The narrowest grid holds so many in 4 seconds.</summary>
    public const int MaxSymbols = 1 << 22;

    /// <summary>Beyond this, the variance of an erased symbol would not fit single precision.</summary>
    public const double MaxRms = 1e12;

    /// <summary>Says why a row cannot be sent, or null when it can.</summary>
    public static string? Problem(ReadOnlySpan<Iq> row) =>
        row.Length is 0 or > MaxSymbols ? $"a row must have from 1 to {MaxSymbols} symbols"
        : RmsOf(row) <= MaxRms ? null
        : FormattableString.Invariant($"a row's rms is past the limit of {MaxRms:0e0}: scale it down");

    public static double RmsOf(ReadOnlySpan<Iq> row)
    {
        double energy = 0;
        foreach (Iq symbol in row)
        {
            energy += ((double)symbol.Re * symbol.Re) + ((double)symbol.Im * symbol.Im);
        }

        return Math.Sqrt(energy / row.Length);
    }
}
