using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>Functions of 16 values at a time, for work in which the two ends need not agree to the bit.</summary>
internal static class FastMath
{
    /// <summary>ln x to within 10⁻⁴, for a positive, normal x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Log(V x)
    {
        // x = 2^e·(1 + t), and a polynomial that was fitted to ln(1 + t) on [0, 1].
        Vector512<int> bits = x.AsInt32();
        V exponent = Vector512.ConvertToSingle((bits >> 23) - Vector512.Create(127)),
            t = ((bits & Vector512.Create(0x7F_FFFF)) | V.One.AsInt32()).AsSingle() - V.One,
            sum = Vector512.MultiplyAddEstimate(t, Vector512.Create(-0.058757f), Vector512.Create(0.225685f));
        sum = Vector512.MultiplyAddEstimate(t, sum, Vector512.Create(-0.471301f));
        sum = Vector512.MultiplyAddEstimate(t, sum, Vector512.Create(0.997449f));
        return Vector512.MultiplyAddEstimate(t, sum, exponent * 0.693_147_2f);
    }

    /// <summary>Sixteen bytes as floats.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Widen(ReadOnlySpan<byte> bytes) =>
        Vector512.ConvertToSingle(
            Vector512.WidenLower(Vector256.WidenLower(Vector128.Create(bytes).ToVector256Unsafe()).ToVector512Unsafe()).AsInt32()
        );
}
