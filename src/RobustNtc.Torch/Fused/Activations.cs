using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>Pointwise functions and their slopes, on contiguous matrices of whole 16-float vectors.</summary>
internal static unsafe class Activations
{
    /// <summary>y = x·Φ(x).</summary>
    public static void Gelu(Matrix x, Matrix y)
    {
        V* from = (V*)x.Data,
            to = (V*)y.Data;
        for (nint i = 0, count = x.Rows * x.Columns / V.Count; i < count; i++)
        {
            to[i] = from[i] * NormalCdf(from[i], out _);
        }
    }

    /// <summary>Gives y as <see cref="Gelu"/> does, and multiplies the gradient by the slope Φ(x) + x·φ(x).</summary>
    public static void GeluBackward(Matrix x, Matrix y, Matrix gradient)
    {
        V* from = (V*)x.Data,
            to = (V*)y.Data,
            slope = (V*)gradient.Data;
        for (nint i = 0, count = x.Rows * x.Columns / V.Count; i < count; i++)
        {
            V value = from[i],
                cdf = NormalCdf(value, out V density);
            to[i] = value * cdf;
            slope[i] *= Vector512.MultiplyAddEstimate(value, density, cdf);
        }
    }

    /// <summary>In place: x above zero, and eˣ − 1 below.</summary>
    public static void Elu(Matrix x)
    {
        V* values = (V*)x.Data;
        for (nint i = 0, count = x.Rows * x.Columns / V.Count; i < count; i++)
        {
            values[i] = Vector512.MaxNative(values[i], V.Zero) + (Exp(Vector512.MinNative(values[i], V.Zero)) - V.One);
        }
    }

    /// <summary>Multiplies the gradient by the slope, which is min(y, 0) + 1 for the ELU's output y.</summary>
    public static void EluBackward(Matrix y, Matrix gradient)
    {
        V* from = (V*)y.Data,
            slope = (V*)gradient.Data;
        for (nint i = 0, count = y.Rows * y.Columns / V.Count; i < count; i++)
        {
            slope[i] *= Vector512.MinNative(from[i], V.Zero) + V.One;
        }
    }

    /// <summary>eˣ for x ≤ 0, to 3·10⁻⁶ of itself. It stops at e⁻⁴⁰, so that no product turns subnormal.</summary>
    /// <remarks>x·log₂e is split into a whole number, which goes into the exponent, and a rest for Taylor's series.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Exp(V x)
    {
        // Adding 1.5·2²³ rounds to a whole number, and leaves it in the lowest bits.
        V rounder = Vector512.Create(12582912f);
        x = Vector512.MaxNative(x, Vector512.Create(-40f));
        V shifted = Vector512.MultiplyAddEstimate(x, Vector512.Create(1.44269504f), rounder),
            rest = Vector512.MultiplyAddEstimate(shifted - rounder, Vector512.Create(-0.693147181f), x);
        V sum = Horner(Vector512.Create(1 / 120f), rest, 1 / 24f);
        sum = Horner(Horner(Horner(Horner(sum, rest, 1 / 6f), rest, 0.5f), rest, 1), rest, 1);
        return (sum.AsInt32() + (shifted.AsInt32() << 23)).AsSingle();
    }

    /// <summary>Φ(x) to 10⁻⁶, by formula 26.2.17 of Abramowitz and Stegun, and the density φ(x).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V NormalCdf(V x, out V density)
    {
        density = Exp(x * x * -0.5f) * 0.398942280f;
        V t = V.One / Horner(Vector512.Create(0.2316419f), Vector512.Abs(x), 1),
            sum = Horner(Vector512.Create(1.330274429f), t, -1.821255978f);
        sum = Horner(Horner(Horner(sum, t, 1.781477937f), t, -0.356563782f), t, 0.319381530f);
        V half = Vector512.Create(0.5f);
        return half + Vector512.CopySign(half - (density * t * sum), x);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Horner(V sum, V x, float coefficient) =>
        Vector512.MultiplyAddEstimate(sum, x, Vector512.Create(coefficient));
}
