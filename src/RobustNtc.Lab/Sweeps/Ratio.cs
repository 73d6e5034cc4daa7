using System.Globalization;

namespace RobustNtc.Lab.Sweeps;

internal static class Ratio
{
    /// <summary>A number such as 0.05, or a fraction such as 1/20. Null for anything else.</summary>
    public static double? Parse(string text) =>
        Array.ConvertAll(text.Split('/'), Number) switch
        {
            [var whole] => whole,
            [{ } above, { } below] when double.IsFinite(above / below) => above / below,
            _ => null,
        };

    private static double? Number(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : null;
}
