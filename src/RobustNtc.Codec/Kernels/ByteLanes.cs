using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Codec.Kernels;

/// <summary>In AVX2. A lane of a factor holds four bytes, and a lane of the sums two 16-bit integers, each for two of the products.</summary>
/// <remarks>The sums may wrap round. A panel's scales are followed by what <see cref="ByteDense"/>'s offset has added to them.</remarks>
internal readonly unsafe struct Bytes256 : IGemmLanes<Vector256<float>>
{
    public const int Panel = 16;

    public static Vector256<float> Broadcast(float value) => Vector256.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> MultiplyAdd(Vector256<float> left, Vector256<float> right, Vector256<float> sum) =>
        (sum.AsInt16() + Avx2.MultiplyAddAdjacent(right.AsByte(), left.AsSByte())).AsSingle();

    public static Vector256<float> Add(Vector256<float> left, Vector256<float> right) => left + right;

    public static Vector256<float> Relu(Vector256<float> value) => Vector256.MaxNative(value, Vector256<float>.Zero);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> ScaleAndBias(
        Vector256<float> sums,
        float* rowScale,
        Vector256<float>* scales,
        Vector256<float>* bias
    )
    {
        Vector256<int> whole = Avx2.MultiplyAddAdjacent(sums.AsInt16() - scales[Panel / 8].AsInt16(), Vector256<short>.One);
        return Vector256.MultiplyAddEstimate(Vector256.ConvertToSingle(whole) * *rowScale, *scales, *bias);
    }
}

/// <summary><see cref="Bytes256"/> in AVX-512.</summary>
internal readonly unsafe struct Bytes512 : IGemmLanes<Vector512<float>>
{
    public const int Panel = 48;

    public static Vector512<float> Broadcast(float value) => Vector512.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> MultiplyAdd(Vector512<float> left, Vector512<float> right, Vector512<float> sum) =>
        (sum.AsInt16() + Avx512BW.MultiplyAddAdjacent(right.AsByte(), left.AsSByte())).AsSingle();

    public static Vector512<float> Add(Vector512<float> left, Vector512<float> right) => left + right;

    public static Vector512<float> Relu(Vector512<float> value) => Vector512.MaxNative(value, Vector512<float>.Zero);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> ScaleAndBias(
        Vector512<float> sums,
        float* rowScale,
        Vector512<float>* scales,
        Vector512<float>* bias
    )
    {
        Vector512<int> whole = Avx512BW.MultiplyAddAdjacent(sums.AsInt16() - scales[Panel / 16].AsInt16(), Vector512<short>.One);
        return Vector512.MultiplyAddEstimate(Vector512.ConvertToSingle(whole) * *rowScale, *scales, *bias);
    }
}
