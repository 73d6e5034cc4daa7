namespace RobustNtc.Codec.Entropy;

/// <summary>A uniform quantiser's code and centroids at one ratio of σ to the step. Lengths are in steps.</summary>
internal sealed class StepTable
{
    // Rounding towards zero by this much saves more bits than its distortion is worth.
    private const float DeadZone = 0.08f;

    private const int Total = 1 << RangeEncoder.FrequencyBits,
        Tables = 89;
    private const double Spacing = 1.0905077326652577;

    // From 1/8 to 256, eight to the octave.
    private static readonly double[] Ratios = BuildRatios();
    private static readonly StepTable?[] Built = new StepTable?[Tables];

    private readonly int _limit;

    private StepTable(double ratio)
    {
        _limit = (int)(8 * ratio) + 8;
        (double Mass, double First, double Second)[] cells =
        [
            .. Enumerable
                .Range(0, _limit + 1)
                .Select(k => LatentDensity.Moments(k == 0 ? 0 : (k - 0.5 + DeadZone) / ratio, (k + 0.5 + DeadZone) / ratio)),
        ];
        cells[0] = (2 * cells[0].Mass, 0, 2 * cells[0].Second);
        int symbols = (2 * _limit) + 1;
        var (mass, error) = (0.0, 0.0);
        foreach (var (k, cell) in cells.Index())
        {
            mass += Math.Min(k + 1, 2) * cell.Mass;
            error += Math.Min(k + 1, 2) * (cell.Second - (cell.First * cell.First / cell.Mass));
        }

        double[] shares = [.. Enumerable.Range(-_limit, symbols).Select(k => cells[Math.Abs(k)].Mass / mass)];
        int[] counts = Array.ConvertAll(shares, share => 1 + (int)(share * (Total - symbols)));
        counts[_limit] += Total - counts.Sum();
        int sum = 0;
        Cumulative = [0, .. counts.Select(count => sum += count)];
        Costs = Array.ConvertAll(counts, count => MathF.Log2(Total / (float)count));
        Centroids =
        [
            .. Enumerable
                .Range(-_limit, symbols)
                .Select(k => (float)(Math.Sign(k) * ratio * cells[Math.Abs(k)].First / cells[Math.Abs(k)].Mass)),
        ];
        (Distortion, Bits) = (error / mass * ratio * ratio, shares.Zip(Costs, (share, cost) => share * cost).Sum());
    }

    public int Zero => _limit;

    public int[] Cumulative { get; }

    /// <summary>Each symbol's bits.</summary>
    public float[] Costs { get; }

    public float[] Centroids { get; }

    /// <summary>The mean squared error.</summary>
    public double Distortion { get; }

    /// <summary>The mean bits per latent.</summary>
    public double Bits { get; }

    public static StepTable Nearest(double ratio)
    {
        int found = Array.BinarySearch(Ratios, ratio / Math.Sqrt(Spacing)),
            index = Math.Min(Tables - 1, found < 0 ? ~found : found);
        return Built[index] ??= new StepTable(Ratios[index]);
    }

    public int Symbol(float steps) =>
        _limit
        + float.ConvertToIntegerNative<int>(MathF.CopySign(float.MinNative(Math.Abs(steps) + (0.5f - DeadZone), _limit), steps));

    private static double[] BuildRatios()
    {
        var ratios = new double[Tables];
        for (int i = 0; i < Tables; i++)
        {
            ratios[i] = i == 0 ? 0.125 : ratios[i - 1] * Spacing;
        }

        return ratios;
    }
}
