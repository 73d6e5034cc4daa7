global using Lanes = System.Runtime.Intrinsics.Vector512<float>;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Loopback;

/// <summary>Seeded normal deviates: sixteen xoshiro128++ generators side by side, through the Box-Muller transform.</summary>
internal sealed class GaussianNoise
{
    private Vector512<uint> _a,
        _b,
        _c,
        _d;

    public GaussianNoise(Random seeds)
    {
        (_a, _b, _c, _d) = (Draw(), Draw(), Draw(), Draw());

        Vector512<uint> Draw() => Vector512.Create([.. Enumerable.Range(0, Lanes.Count).Select(_ => (uint)seeds.NextInt64())]);
    }

    /// <summary>Adds circular noise of the given power to complex values, a multiple of 16 of them.</summary>
    public void Add(Span<float> re, Span<float> im, double power)
    {
        for (int i = 0; i < re.Length; i += Lanes.Count)
        {
            // 31 bits of the uniform reach 6.5 σ.
            Lanes uniform = (Vector512.ConvertToSingle((Next() >> 1).AsInt32()) + Vector512.Create(0.5f)) * (1f / (1u << 31));
            Lanes radius = Vector512.Sqrt(Vector512.Abs(Vector512.Log(uniform)) * (float)power);

            // The angle comes from a half turn, where short series hold to 10⁻⁶; one more bit gives the other half.
            Vector512<uint> bits = Next();
            Lanes x = Vector512.ConvertToSingle(bits.AsInt32()) * (MathF.PI / 2 / (1u << 31)),
                s = x * x;
            Lanes sin = x * Series(s, 1, -1 / 6f, 1 / 120f, -1 / 5040f, 1 / 362880f, -1 / 39916800f);
            Lanes cos = Series(s, 1, -1 / 2f, 1 / 24f, -1 / 720f, 1 / 40320f, -1 / 3628800f) ^ (bits << 31).AsSingle();
            Vector512.MultiplyAddEstimate(radius, cos, Vector512.Create<float>(re[i..])).CopyTo(re[i..]);
            Vector512.MultiplyAddEstimate(radius, sin, Vector512.Create<float>(im[i..])).CopyTo(im[i..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Series(Lanes s, float c0, float c1, float c2, float c3, float c4, float c5) =>
        Vector512.Create(c0)
        + (
            s
            * (
                Vector512.Create(c1)
                + (s * (Vector512.Create(c2) + (s * (Vector512.Create(c3) + (s * (Vector512.Create(c4) + (s * c5)))))))
            )
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector512<uint> Next()
    {
        Vector512<uint> sum = _a + _d,
            result = ((sum << 7) | (sum >> 25)) + _a,
            shifted = _b << 9;
        _c ^= _a;
        _d ^= _b;
        _b ^= _c;
        _a ^= _d;
        _c ^= shifted;
        _d = (_d << 11) | (_d >> 21);
        return result;
    }
}
