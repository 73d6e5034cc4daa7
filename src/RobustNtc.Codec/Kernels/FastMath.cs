using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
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

    /// <summary>Sixteen floats, rounded down and clamped to bytes. That is exact on every processor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> ToBytes(V x)
    {
        x = Vector512.MinNative(x, Vector512.Create(255f));
        if (Avx2.IsSupported)
        {
            Vector512<int> signed = Vector512.ConvertToInt32Native(x);
            Vector256<short> packed = Avx2.PackSignedSaturate(signed.GetLower(), signed.GetUpper());
            return Sse2.Shuffle(Sse2.PackUnsignedSaturate(packed.GetLower(), packed.GetUpper()).AsInt32(), 0b11_01_10_00)
                .AsByte();
        }

        var whole = Vector512.ConvertToInt32Native(Vector512.MaxNative(x, V.Zero)).AsUInt32();
        Vector256<ushort> narrow = Vector256.Narrow(whole.GetLower(), whole.GetUpper());
        return Vector128.Narrow(narrow.GetLower(), narrow.GetUpper());
    }

    /// <summary>Sixteen bytes as floats.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Widen(ReadOnlySpan<byte> bytes) =>
        Vector512.ConvertToSingle(
            Vector512.WidenLower(Vector256.WidenLower(Vector128.Create(bytes).ToVector256Unsafe()).ToVector512Unsafe()).AsInt32()
        );
}
