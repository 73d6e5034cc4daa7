using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Loopback;

/// <summary>Seeded complex white Gaussian noise, sixteen values at a time.</summary>
/// <remarks>
/// Sixteen xoshiro128++ generators (Blackman and Vigna) run side by side. The Box–Muller transform turns their output into noise
/// of power P: a magnitude of √(−P·ln u) for a uniform u, at a uniform angle.
/// </remarks>
internal sealed class GaussianNoise
{
    // Floats in a Vector512.
    private const int Width = 16;

    // The generators' four words of state.
    private Vector512<uint> _s0;
    private Vector512<uint> _s1;
    private Vector512<uint> _s2;
    private Vector512<uint> _s3;

    public GaussianNoise(Random seeds)
    {
        _s0 = Draw();
        _s1 = Draw();
        _s2 = Draw();
        _s3 = Draw();

        Vector512<uint> Draw() => Vector512.Create([.. Enumerable.Range(0, Width).Select(_ => (uint)seeds.NextInt64())]);
    }

    /// <summary>Adds noise to complex values, a multiple of 16 of them.</summary>
    /// <param name="power">Of the real and imaginary parts together.</param>
    public void Add(Span<float> re, Span<float> im, double power)
    {
        for (int i = 0; i < re.Length; i += Width)
        {
            // 31 bits, and half a step to keep u above 0. The tail then reaches 6.5 standard deviations.
            Vector512<float> whole = Vector512.ConvertToSingle((NextBits() >> 1).AsInt32());
            Vector512<float> uniform = (whole + Vector512.Create(0.5f)) * (1f / (1u << 31));
            Vector512<float> magnitude = Vector512.Sqrt(Vector512.Abs(Vector512.Log(uniform)) * (float)power);

            // The angle is drawn within ±π/2, where six terms of the Taylor series hold to 10⁻⁶. The lowest bit, moved to the
            // cosine's sign, then mirrors half the points into the other half of the circle.
            Vector512<uint> bits = NextBits();
            Vector512<float> angle = Vector512.ConvertToSingle(bits.AsInt32()) * (MathF.PI / 2 / (1u << 31));
            Vector512<float> squared = angle * angle;
            Vector512<float> sin = angle * Polynomial(squared, 1, -1 / 6f, 1 / 120f, -1 / 5040f, 1 / 362880f, -1 / 39916800f);
            Vector512<float> cos = Polynomial(squared, 1, -1 / 2f, 1 / 24f, -1 / 720f, 1 / 40320f, -1 / 3628800f);
            cos ^= (bits << 31).AsSingle();

            Vector512.MultiplyAddEstimate(magnitude, cos, Vector512.Create<float>(re[i..])).CopyTo(re[i..]);
            Vector512.MultiplyAddEstimate(magnitude, sin, Vector512.Create<float>(im[i..])).CopyTo(im[i..]);
        }
    }

    /// <summary>c0 + c1·x + … + c5·x⁵, by Horner's rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<float> Polynomial(Vector512<float> x, float c0, float c1, float c2, float c3, float c4, float c5)
    {
        Vector512<float> sum = Vector512.Create(c4) + (x * c5);
        sum = Vector512.Create(c3) + (x * sum);
        sum = Vector512.Create(c2) + (x * sum);
        sum = Vector512.Create(c1) + (x * sum);
        return Vector512.Create(c0) + (x * sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<uint> RotateLeft(Vector512<uint> x, int bits) => (x << bits) | (x >> (32 - bits));

    /// <summary>One step of xoshiro128++. The shifts and rotations are its authors'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector512<uint> NextBits()
    {
        Vector512<uint> result = RotateLeft(_s0 + _s3, 7) + _s0;
        Vector512<uint> shifted = _s1 << 9;
        _s2 ^= _s0;
        _s3 ^= _s1;
        _s1 ^= _s2;
        _s0 ^= _s3;
        _s2 ^= shifted;
        _s3 = RotateLeft(_s3, 11);
        return result;
    }
}
