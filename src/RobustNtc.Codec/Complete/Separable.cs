using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Complete;

/// <summary>M·X·Mᵀ on each of three planes of 16×16.</summary>
internal sealed unsafe class Separable(Matrix<double> matrix)
{
    // Rows that lie further apart than this are those of a picture, not of a window that stays in the cache.
    private const int FarStride = 8 * Side;

    private readonly float[] _left = matrix.ToSingle().ToRowMajorArray(),
        _right = matrix.ToSingle().ToColumnMajorArray();

    /// <summary>The two may be the same.</summary>
    [SkipLocalsInit]
    public void Apply(TileView from, TileView to)
    {
        float* room = stackalloc float[Area + Side];
        float* half = (float*)(((nint)room + 63) & -64);
        fixed (
            float* left = _left,
                right = _right,
                source = from.Values,
                destination = to.Values
        )
        {
            for (int plane = 0; plane < 3; plane++)
            {
                // In a picture, the tile after next is then on its way.
                for (int row = 0; row < Side && to.Stride > FarStride; row++)
                {
                    Cache.Prefetch(ref destination[(plane * to.PlaneStride) + (row * to.Stride)], 2 * Side * sizeof(float));
                }

                Multiply(left, source + (plane * from.PlaneStride), from.Stride, half, Side);
                Multiply(half, right, Side, destination + (plane * to.PlaneStride), to.Stride);
            }
        }
    }

    private static void Multiply(float* left, float* right, nint rightStride, float* product, nint productStride)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            // Eight sums hide the latency of a multiply-add: eight rows of one vector, or four of two.
            Multiply<Floats512, Vector512<float>>(left, right, rightStride, product, productStride);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Multiply<Floats256, Vector256<float>>(left, right, rightStride, product, productStride);
        }
        else
        {
            Multiply<Floats128, Vector128<float>>(left, right, rightStride, product, productStride);
        }
    }

    private static void Multiply<TLanes, T>(float* left, float* right, nint rightStride, float* product, nint productStride)
        where TLanes : IFloatLanes<T>
        where T : unmanaged
    {
        int lanes = sizeof(T) / sizeof(float);
        bool wide = lanes == Side;
        nint next = wide ? 4 * productStride : lanes;
        for (int row = 0; row < Side; row += wide ? 8 : 4)
        {
            for (int column = 0; column < Side; column += 2 * lanes)
            {
                T a0 = default,
                    b0 = default,
                    c0 = default,
                    d0 = default,
                    a1 = default,
                    b1 = default,
                    c1 = default,
                    d1 = default;
                for (float* w = left + (row * Side), end = w + Side, x = right + column; w < end; w++, x += rightStride)
                {
                    T first = *(T*)x,
                        second = wide ? first : *(T*)(x + lanes);
                    Add(w, first, second, ref a0, ref a1);
                    Add(w + Side, first, second, ref b0, ref b1);
                    Add(w + (2 * Side), first, second, ref c0, ref c1);
                    Add(w + (3 * Side), first, second, ref d0, ref d1);
                }

                float* to = product + (row * productStride) + column;
                *(T*)to = a0;
                *(T*)(to + next) = a1;
                *(T*)(to += productStride) = b0;
                *(T*)(to + next) = b1;
                *(T*)(to += productStride) = c0;
                *(T*)(to + next) = c1;
                *(T*)(to += productStride) = d0;
                *(T*)(to + next) = d1;
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Add(float* w, T first, T second, ref T one, ref T other)
        {
            T weight = TLanes.Broadcast(*w);
            one = TLanes.MultiplyAdd(first, weight, one);
            other = TLanes.MultiplyAdd(second, sizeof(T) == Side * sizeof(float) ? TLanes.Broadcast(w[4 * Side]) : weight, other);
        }
    }
}

/// <summary>Three planes of 16×16, within a tile or a picture.</summary>
/// <param name="values">From the first on.</param>
/// <param name="stride">From a value to the one below it.</param>
internal readonly ref struct TileView(Span<float> values, int stride = Side, int planeStride = Area)
{
    public Span<float> Values { get; } = values[..((2 * planeStride) + ((Side - 1) * stride) + Side)];

    public int Stride => stride;

    public int PlaneStride => planeStride;
}
