using MathNet.Numerics.Interpolation;
using RobustNtc.Lab.Figures;

namespace RobustNtc.Lab.Sweeps;

/// <summary>The Bjøntegaard rate difference (VCEG-M33), with piecewise cubic interpolation as in JVET's common test conditions.</summary>
internal static class Bjontegaard
{
    /// <summary>How much more rate one curve takes than another for the same quality, in percent, where their qualities overlap.</summary>
    /// <returns>Null if they do not.</returns>
    public static double? RatePercent(IReadOnlyList<Point> curve, IReadOnlyList<Point> reference)
    {
        Point[] own = Rising(curve),
            other = Rising(reference);
        if (own.Length < 2 || other.Length < 2)
        {
            return null;
        }

        double low = Math.Max(own[0].Y, other[0].Y),
            high = Math.Min(own[^1].Y, other[^1].Y);
        return low < high
            ? 100 * (Math.Exp((LogRate(own).Integrate(low, high) - LogRate(other).Integrate(low, high)) / (high - low)) - 1)
            : null;
    }

    /// <summary>Without any point that a lower rate matches or beats.</summary>
    private static Point[] Rising(IReadOnlyList<Point> points) =>
        [
            .. points
                .Where(point => point.X > 0 && !points.Any(other => other.X < point.X && other.Y >= point.Y))
                .DistinctBy(point => point.Y)
                .OrderBy(point => point.Y),
        ];

    private static IInterpolation LogRate(Point[] points)
    {
        double[] quality = Array.ConvertAll(points, point => point.Y),
            logRate = Array.ConvertAll(points, point => Math.Log(point.X));
        return points.Length > 2
            ? CubicSpline.InterpolatePchipSorted(quality, logRate)
            : LinearSpline.InterpolateSorted(quality, logRate);
    }
}
