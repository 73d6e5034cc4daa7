using System.Numerics.Tensors;

namespace RobustNtc.Phy.Estimation;

/// <summary>
/// Estimates the noise on each subcarrier: one floor, and more only where the evidence is clear, as under a tone.
/// </summary>
internal sealed class NoiseProfile(int subcarriers)
{
    /// <summary>Noise this far above the floor is taken for a tone.</summary>
    public const float ToneLevel = 8;

    // 60 dB below the signal, which arrives at unit power. A recording may have no noise at all.
    private const float Least = 1e-6f;

    // Each subcarrier is pooled with so many neighbours on each side.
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

    /// <summary>Adds the squared errors of some cells.</summary>
    public void Add(int subcarrier, float sum, float count)
    {
        _sums[subcarrier + Reach] += sum;
        _counts[subcarrier + Reach] += count;
    }

    /// <param name="noise">On entry, the last estimate. A tone in it stays where the subcarrier has had no cell of its own since.</param>
    public void Estimate(Span<float> noise)
    {
        Span<float> before = stackalloc float[subcarriers];
        noise.CopyTo(before);
        float tone = ToneLevel * TensorPrimitives.Min<float>(before);
        for (int i = 0; i < subcarriers; i++)
        {
            // A mean of n exponentials passes this margin about once in 5,000.
            float count = Math.Max(1e-3f, Around(_counts, i));
            noise[i] = Around(_sums, i) / count;
            _margins[i] = 1 + (3.5f / MathF.Sqrt(count)) + (4 / count);
        }

        // Each round leaves out what stood above the last round's floor, until the floor settles.
        float floor = float.PositiveInfinity;
        for (int round = 0; round < 8; round++)
        {
            float sum = 0,
                count = 1e-9f;
            for (int i = 0; i < subcarriers; i++)
            {
                if (noise[i] <= floor * _margins[i])
                {
                    sum += _sums[i + Reach];
                    count += _counts[i + Reach];
                }
            }

            Floor = Math.Max(Least, sum / count);
            if (Floor > 0.98f * floor)
            {
                break;
            }

            floor = Floor;
        }

        for (int i = 0; i < subcarriers; i++)
        {
            bool measured = _counts[i + Reach] > 0;
            float own = measured ? _sums[i + Reach] / _counts[i + Reach] : 0;
            noise[i] = noise[i] > Floor * _margins[i] ? Math.Max(noise[i], own) : Floor;
            if (!measured && before[i] > tone)
            {
                noise[i] = Math.Max(noise[i], before[i]);
            }
        }
    }

    private static float Around(float[] values, int i) =>
        values[i] + values[i + 1] + values[i + 2] + values[i + 3] + values[i + 4];
}
