using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Codec.Kernels;

/// <summary>What <see cref="ShortDense"/> needs of one width of x64 register. A lane holds a pair of 16-bit values, or their sum.</summary>
internal unsafe interface IShortLanes<T>
    where T : unmanaged
{
    static abstract T Broadcast(int* pair);

    /// <summary>Adds both products of each lane's pair.</summary>
    static abstract T MultiplyAdd(T x, T weights, T sums);

    /// <summary>Stores max(sums · rowScale · scales + bias + what is there if it is to be added, floor).</summary>
    static abstract void Store(T sums, float rowScale, float* scales, float* bias, bool add, float floor, float* to);
}

internal readonly unsafe struct ShortLanes512 : IShortLanes<Vector512<int>>
{
    public static Vector512<int> Broadcast(int* pair) => Vector512.Create(*pair);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<int> MultiplyAdd(Vector512<int> x, Vector512<int> weights, Vector512<int> sums) =>
        sums + Avx512BW.MultiplyAddAdjacent(x.AsInt16(), weights.AsInt16());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector512<int> sums, float rowScale, float* scales, float* bias, bool add, float floor, float* to)
    {
        var value = Vector512.MultiplyAddEstimate(
            Vector512.ConvertToSingle(sums) * rowScale,
            Vector512.Load(scales),
            Vector512.Load(bias)
        );
        Vector512.MaxNative(add ? value + Vector512.Load(to) : value, Vector512.Create(floor)).Store(to);
    }
}

internal readonly unsafe struct ShortLanes256 : IShortLanes<Vector256<int>>
{
    public static Vector256<int> Broadcast(int* pair) => Vector256.Create(*pair);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<int> MultiplyAdd(Vector256<int> x, Vector256<int> weights, Vector256<int> sums) =>
        AvxVnni.IsSupported
            ? AvxVnni.MultiplyWideningAndAdd(sums, x.AsInt16(), weights.AsInt16())
            : sums + Avx2.MultiplyAddAdjacent(x.AsInt16(), weights.AsInt16());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector256<int> sums, float rowScale, float* scales, float* bias, bool add, float floor, float* to)
    {
        var value = Vector256.MultiplyAddEstimate(
            Vector256.ConvertToSingle(sums) * rowScale,
            Vector256.Load(scales),
            Vector256.Load(bias)
        );
        Vector256.MaxNative(add ? value + Vector256.Load(to) : value, Vector256.Create(floor)).Store(to);
    }
}
