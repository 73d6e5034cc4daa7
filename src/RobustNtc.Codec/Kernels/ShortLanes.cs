using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Codec.Kernels;

/// <summary>In AVX-512. A lane of a factor holds two 16-bit integers, and both of their products go to one 32-bit sum.</summary>
internal readonly unsafe struct Shorts512 : IGemmLanes<Vector512<float>>
{
    public static Vector512<float> Broadcast(float value) => Vector512.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> MultiplyAdd(Vector512<float> left, Vector512<float> right, Vector512<float> sum) =>
        (sum.AsInt32() + Avx512BW.MultiplyAddAdjacent(left.AsInt16(), right.AsInt16())).AsSingle();

    public static Vector512<float> Add(Vector512<float> left, Vector512<float> right) => left + right;

    public static Vector512<float> Relu(Vector512<float> value) => Vector512.MaxNative(value, Vector512<float>.Zero);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> ScaleAndBias(
        Vector512<float> sums,
        float* rowScale,
        Vector512<float>* scales,
        Vector512<float>* bias
    ) => Vector512.MultiplyAddEstimate(Vector512.ConvertToSingle(sums.AsInt32()) * *rowScale, *scales, *bias);
}

/// <summary><see cref="Shorts512"/> in AVX2.</summary>
internal readonly unsafe struct Shorts256 : IGemmLanes<Vector256<float>>
{
    public static Vector256<float> Broadcast(float value) => Vector256.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> MultiplyAdd(Vector256<float> left, Vector256<float> right, Vector256<float> sum) =>
        AvxVnni.IsSupported
            ? AvxVnni.MultiplyWideningAndAdd(sum.AsInt32(), left.AsInt16(), right.AsInt16()).AsSingle()
            : (sum.AsInt32() + Avx2.MultiplyAddAdjacent(left.AsInt16(), right.AsInt16())).AsSingle();

    public static Vector256<float> Add(Vector256<float> left, Vector256<float> right) => left + right;

    public static Vector256<float> Relu(Vector256<float> value) => Vector256.MaxNative(value, Vector256<float>.Zero);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> ScaleAndBias(
        Vector256<float> sums,
        float* rowScale,
        Vector256<float>* scales,
        Vector256<float>* bias
    ) => Vector256.MultiplyAddEstimate(Vector256.ConvertToSingle(sums.AsInt32()) * *rowScale, *scales, *bias);
}
