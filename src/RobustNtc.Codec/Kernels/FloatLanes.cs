using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Codec.Kernels;

/// <summary>One width of register, for a kernel that must fit the registers. Others use 512-bit vectors, which the runtime splits.</summary>
internal interface IFloatLanes<T>
    where T : unmanaged
{
    static abstract T Broadcast(float value);

    static abstract T MultiplyAdd(T left, T right, T sum);
}

internal readonly struct Floats512 : IFloatLanes<Vector512<float>>
{
    public static Vector512<float> Broadcast(float value) => Vector512.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> MultiplyAdd(Vector512<float> left, Vector512<float> right, Vector512<float> sum) =>
        Vector512.MultiplyAddEstimate(left, right, sum);
}

internal readonly struct Floats256 : IFloatLanes<Vector256<float>>
{
    public static Vector256<float> Broadcast(float value) => Vector256.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> MultiplyAdd(Vector256<float> left, Vector256<float> right, Vector256<float> sum) =>
        Vector256.MultiplyAddEstimate(left, right, sum);
}

/// <summary>NEON, or SSE.</summary>
internal readonly struct Floats128 : IFloatLanes<Vector128<float>>
{
    public static Vector128<float> Broadcast(float value) => Vector128.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<float> MultiplyAdd(Vector128<float> left, Vector128<float> right, Vector128<float> sum) =>
        Vector128.MultiplyAddEstimate(left, right, sum);
}
