namespace RobustNtc.Phy.Receive;

/// <summary>
/// Estimates the noise on each subcarrier: one floor, and more only where the evidence is clear, as under a tone.
/// </summary>
internal sealed class NoiseProfile(int subcarriers)
{
    // 60 dB below the signal, which arrives at unit power. A recording may have no noise at all.
    private const float Least = 1e-6f;
    private const int Reach = 2;

    private readonly float[] _sums = new float[subcarriers + (2 * Reach)],
        _counts = new float[subcarriers + (2 * Reach)];
    private readonly float[] _margins = new float[subcarriers];

    /// <summary>The floor at the last <see cref="Estimate"/>.</summary>
    public float Floor { get; private set; }

    public void Clear()
    {
        Array.Clear(_sums);
        Array.Clear(_counts);
    }

    /// <summary>Adds one cell's squared error.</summary>
    public void Add(int subcarrier, float power)
    {
        _sums[subcarrier + Reach] += power;
        _counts[subcarrier + Reach]++;
    }

    public void Estimate(Span<float> noise)
    {
        for (int i = 0; i < subcarriers; i++)
        {
            // A mean of n exponentials passes this margin about once in 5,000.
            float count = Around(_counts, i);
            noise[i] = Around(_sums, i) / count;
            _margins[i] = 1 + (3.5f / MathF.Sqrt(count)) + (4 / count);
        }

        // Each round leaves out what stood above the last round's floor.
        for (var (floor, round) = (float.PositiveInfinity, 0); round < 8 && (round == 0 || floor > 1.02f * Floor); round++)
        {
            floor = round == 0 ? floor : Floor;
            var sum = 0f;
            var count = 0;
            for (int i = 0; i < subcarriers; i++)
            {
                (sum, count) = noise[i] <= floor * _margins[i] ? (sum + noise[i], count + 1) : (sum, count);
            }

            Floor = Math.Max(Least, sum / Math.Max(1, count));
        }

        for (int i = 0; i < subcarriers; i++)
        {
            noise[i] = noise[i] > Floor * _margins[i] ? Math.Max(noise[i], _sums[i + Reach] / _counts[i + Reach]) : Floor;
        }
    }

    private static float Around(float[] values, int i) =>
        values[i] + values[i + 1] + values[i + 2] + values[i + 3] + values[i + 4];
}
