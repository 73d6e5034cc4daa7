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

/// <summary>What <see cref="GemmKernel"/> needs besides, to turn its sums into results.</summary>
internal unsafe interface IGemmLanes<T> : IFloatLanes<T>
    where T : unmanaged
{
    static abstract T Add(T left, T right);

    static abstract T Relu(T value);

    /// <summary>Gives sums × rowScale × scales + bias, as floats. Sums that are floats already have no scales.</summary>
    static abstract T ScaleAndBias(T sums, float* rowScale, T* scales, T* bias);
}

internal readonly unsafe struct Floats512 : IGemmLanes<Vector512<float>>
{
    public static Vector512<float> Broadcast(float value) => Vector512.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> MultiplyAdd(Vector512<float> left, Vector512<float> right, Vector512<float> sum) =>
        Vector512.MultiplyAddEstimate(left, right, sum);

    public static Vector512<float> Add(Vector512<float> left, Vector512<float> right) => left + right;

    public static Vector512<float> Relu(Vector512<float> value) => Vector512.MaxNative(value, Vector512<float>.Zero);

    public static Vector512<float> ScaleAndBias(
        Vector512<float> sums,
        float* rowScale,
        Vector512<float>* scales,
        Vector512<float>* bias
    ) => sums + *bias;
}

internal readonly unsafe struct Floats256 : IGemmLanes<Vector256<float>>
{
    public static Vector256<float> Broadcast(float value) => Vector256.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<float> MultiplyAdd(Vector256<float> left, Vector256<float> right, Vector256<float> sum) =>
        Vector256.MultiplyAddEstimate(left, right, sum);

    public static Vector256<float> Add(Vector256<float> left, Vector256<float> right) => left + right;

    public static Vector256<float> Relu(Vector256<float> value) => Vector256.MaxNative(value, Vector256<float>.Zero);

    public static Vector256<float> ScaleAndBias(
        Vector256<float> sums,
        float* rowScale,
        Vector256<float>* scales,
        Vector256<float>* bias
    ) => sums + *bias;
}

/// <summary>NEON, or SSE.</summary>
internal readonly unsafe struct Floats128 : IGemmLanes<Vector128<float>>
{
    public static Vector128<float> Broadcast(float value) => Vector128.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<float> MultiplyAdd(Vector128<float> left, Vector128<float> right, Vector128<float> sum) =>
        Vector128.MultiplyAddEstimate(left, right, sum);

    public static Vector128<float> Add(Vector128<float> left, Vector128<float> right) => left + right;

    public static Vector128<float> Relu(Vector128<float> value) => Vector128.MaxNative(value, Vector128<float>.Zero);

    public static Vector128<float> ScaleAndBias(
        Vector128<float> sums,
        float* rowScale,
        Vector128<float>* scales,
        Vector128<float>* bias
    ) => sums + *bias;
}
