namespace RobustNtc.Lab.Paper;

/// <summary>The distribution of a sample.</summary>
internal sealed class EmpiricalCdf(IEnumerable<float> sample)
{
    private readonly float[] _sorted = Sorted([.. sample]);

    public double? Mean => _sorted.Average(x => (double?)x);

    /// <summary>The share of the sample below x.</summary>
    public double At(double x)
    {
        int found = Array.BinarySearch(_sorted, (float)x);
        return (found < 0 ? ~found : found) / (double)Math.Max(1, _sorted.Length);
    }

    /// <summary>Kolmogorov's distance: the largest difference from another CDF.</summary>
    public double? DistanceFrom(Func<double, double> cdf) =>
        _sorted.Select((x, i) => (double?)Math.Abs(cdf(x) - ((i + 0.5) / _sorted.Length))).Max();

    private static float[] Sorted(float[] values)
    {
        Array.Sort(values);
        return values;
    }
}
