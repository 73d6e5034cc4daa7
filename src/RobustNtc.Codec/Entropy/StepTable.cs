namespace RobustNtc.Codec.Entropy;

/// <summary>The frequency table and centroids of a uniform dead-zone quantiser, for one ratio of σ to the step.</summary>
/// <remarks>Values are in steps. The index k runs from −limit to limit, and is coded as the symbol k + limit.</remarks>
internal sealed class StepTable
{
    // Every threshold moves away from zero by this share of a step, which saves more rate than it adds distortion.
    private const float DeadZone = 0.08f;

    private const int Total = 1 << RangeEncoder.FrequencyBits;
    private const int Tables = 89;

    // 2^(1/8). The ratios are built by multiplication, which every processor rounds alike.
    private const double Spacing = 1.0905077326652577;

    // From 1/8 to 256, eight to the octave.
    private static readonly double[] Ratios = BuildRatios();
    private static readonly StepTable?[] Built = new StepTable?[Tables];

    private readonly int _limit;

    private StepTable(double ratio)
    {
        // The outermost index lies beyond 8σ.
        _limit = (int)(8 * ratio) + 8;

        // The moments M₀, M₁ and M₂ of the cells k ≥ 0, in units of σ. Cell 0 is then widened to both sides of zero.
        (double Mass, double First, double Second)[] cells =
        [
            .. Enumerable
                .Range(0, _limit + 1)
                .Select(k => LatentDensity.Moments(k == 0 ? 0 : (k - 0.5 + DeadZone) / ratio, (k + 0.5 + DeadZone) / ratio)),
        ];
        cells[0] = (2 * cells[0].Mass, 0, 2 * cells[0].Second);
        int symbols = (2 * _limit) + 1;
        double mass = 0;
        double error = 0;
        foreach (var (k, cell) in cells.Index())
        {
            // Every cell but the middle one has a mirror image. About its centroid, its squared error is M₂ − M₁²/M₀.
            int copies = k == 0 ? 1 : 2;
            mass += copies * cell.Mass;
            error += copies * (cell.Second - (cell.First * cell.First / cell.Mass));
        }

        double[] probabilities = [.. Enumerable.Range(-_limit, symbols).Select(k => cells[Math.Abs(k)].Mass / mass)];
        int[] counts = Array.ConvertAll(probabilities, probability => 1 + (int)(probability * (Total - symbols)));
        counts[_limit] += Total - counts.Sum();
        Cumulative = new int[symbols + 1];
        for (int i = 0; i < symbols; i++)
        {
            Cumulative[i + 1] = Cumulative[i] + counts[i];
        }

        Costs = Array.ConvertAll(counts, count => MathF.Log2(Total / (float)count));
        Centroids =
        [
            .. Enumerable
                .Range(-_limit, symbols)
                .Select(k => (float)(Math.Sign(k) * ratio * cells[Math.Abs(k)].First / cells[Math.Abs(k)].Mass)),
        ];
        Distortion = error / mass * ratio * ratio;
        Bits = probabilities.Zip(Costs, (probability, cost) => probability * cost).Sum();
    }

    /// <summary>The symbol of index 0, which is the likeliest.</summary>
    public int Zero => _limit;

    /// <summary>The range coder's cumulative frequencies, from 0 to 2¹⁶.</summary>
    public int[] Cumulative { get; }

    /// <summary>Each symbol's code length in bits.</summary>
    public float[] Costs { get; }

    /// <summary>What each symbol decodes to: the mean of its cell.</summary>
    public float[] Centroids { get; }

    /// <summary>The mean squared error.</summary>
    public double Distortion { get; }

    /// <summary>The mean bits per latent.</summary>
    public double Bits { get; }

    /// <summary>The table whose ratio is nearest on a logarithmic scale. It is built on first use.</summary>
    public static StepTable Nearest(double ratio)
    {
        int found = Array.BinarySearch(Ratios, ratio / Math.Sqrt(Spacing)),
            index = Math.Min(Tables - 1, found < 0 ? ~found : found);
        return Built[index] ??= new StepTable(Ratios[index]);
    }

    /// <summary>Quantises a value that is given in steps.</summary>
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
