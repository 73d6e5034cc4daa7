using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Real functions of time, called rays, whose sum with independent weights of equal power fades as Jakes's model does.</summary>
/// <remarks>
/// They are cosines and sines at the Gauss–Chebyshev nodes of the Doppler spectrum, so that Σ ray(t)·ray(t′) ≈ J₀(2π·f·(t − t′)).
/// Time is in spans, from −½ to ½. A still channel has the one ray 1.
/// </remarks>
internal sealed class DopplerBasis
{
    /// <summary>A span in which the channel moves more than this is cut in two, as the work grows with the cube.</summary>
    public const float MaxCycles = 8;

    /// <summary>The rays that <see cref="MaxCycles"/> needs.</summary>
    public const int MaxRays = 34;

    private readonly float[] _radians;

    /// <param name="cycles">The largest Doppler shift times the span.</param>
    public DopplerBasis(float cycles)
    {
        // The quadrature's error with n rays is 2·J₂ₙ(2π·cycles), and this keeps that below about 10⁻⁵.
        float product = MathF.PI * cycles;
        int pairs = (int)MathF.Ceiling((product + (2.6f * MathF.Cbrt(product)) + 0.7f) / 2);
        Cycles = cycles;
        Count = cycles == 0 ? 1 : 2 * pairs;
        _radians = new float[Count / 2];
        for (int i = 0; i < _radians.Length; i++)
        {
            _radians[i] = 2 * MathF.PI * cycles * MathF.Cos(MathF.PI * (i + 0.5f) / Count);
        }
    }

    public static DopplerBasis Still { get; } = new(0);

    public float Cycles { get; }

    /// <summary>The number of rays.</summary>
    public int Count { get; }

    /// <summary>Each ray at sixteen times.</summary>
    public void Evaluate(Lanes times, Span<Lanes> rays)
    {
        rays[0] = Lanes.One;
        float amplitude = MathF.Sqrt(2f / Count);
        for (int i = 0; i < _radians.Length; i++)
        {
            IqLanes ray = IqLanes.Phasor(times * _radians[i]) * amplitude;
            rays[2 * i] = ray.Re;
            rays[(2 * i) + 1] = ray.Im;
        }
    }

    /// <summary>Sets each observation's rays, and gives the lower triangle of their Gram matrix, Σ weight · rayᵢ · rayⱼ.</summary>
    public void Sample(ReadOnlySpan<Observation> rows, float[,] gram)
    {
        foreach (Observation row in rows)
        {
            Evaluate(row.Times, row.Rays);
        }

        Span<Lanes> sums = stackalloc Lanes[Count];
        for (int i = 0; i < Count; i++)
        {
            sums.Clear();
            foreach (Observation row in rows)
            {
                Lanes weighted = row.Rays[i] * row.LaneWeights;
                ReadOnlySpan<Lanes> rays = row.Rays.AsSpan(0, i + 1);
                for (int j = 0; j < rays.Length; j++)
                {
                    sums[j] = Vector512.MultiplyAddEstimate(weighted, rays[j], sums[j]);
                }
            }

            for (int j = 0; j <= i; j++)
            {
                gram[i, j] = Vector512.Sum(sums[j]);
            }
        }
    }
}
