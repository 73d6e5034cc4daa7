using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;

namespace RobustNtc.Codec.Kernels;

/// <summary>The inner loops of every matrix product C = A·B, in inference and in training: all of A times one panel of B.</summary>
/// <remarks>
/// A panel is a few adjacent columns of B, stored row after row. Each sum adds its products in the order of those rows, so the width
/// of a panel never changes a result.
/// </remarks>
internal static unsafe class GemmKernel
{
    /// <summary>The widest panel. Six rows of its sums fill 24 of the 32 registers in AVX-512 and NEON, or 12 of 16 in AVX and SSE.</summary>
    public static int MaxColumns =>
        Vector512.IsHardwareAccelerated ? 64
        : Vector256.IsHardwareAccelerated || AdvSimd.Arm64.IsSupported ? 16
        : 8;

    /// <param name="columns">The panel's width: <see cref="MaxColumns"/>, or a smaller multiple of 16.</param>
    public static void MultiplyFloats(in GemmInput a, float* panel, int columns, in GemmOutput c)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Multiply<Floats512, Vector512<float>>(a, panel, columns, c);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Multiply<Floats256, Vector256<float>>(a, panel, columns, c);
        }
        else
        {
            Multiply<Floats128, Vector128<float>>(a, panel, columns, c);
        }
    }

    /// <summary>The same for 16-bit integers, of which each float of A and of the panel holds two. It needs AVX2.</summary>
    public static void MultiplyShorts(in GemmInput a, float* panel, int columns, in GemmOutput c)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Multiply<Shorts512, Vector512<float>>(a, panel, columns, c);
        }
        else
        {
            Multiply<Shorts256, Vector256<float>>(a, panel, columns, c);
        }
    }

    /// <summary>The same for bytes, of which each float holds four. Those of A are unsigned.</summary>
    public static void MultiplyBytes(in GemmInput a, float* panel, int columns, in GemmOutput c)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Multiply<Bytes512, Vector512<float>>(a, panel, columns, c);
        }
        else
        {
            Multiply<Bytes256, Vector256<float>>(a, panel, columns, c);
        }
    }

    private static void Multiply<TLanes, T>(in GemmInput a, float* panel, int columns, in GemmOutput c)
        where TLanes : IGemmLanes<T>
        where T : unmanaged
    {
        switch (columns * sizeof(float) / sizeof(T))
        {
            case 1:
                Multiply<TLanes, T, One>(a, (T*)panel, c);
                break;
            case 2:
                Multiply<TLanes, T, Two>(a, (T*)panel, c);
                break;
            case 3:
                Multiply<TLanes, T, Three>(a, (T*)panel, c);
                break;
            default:
                Multiply<TLanes, T, Four>(a, (T*)panel, c);
                break;
        }
    }

    /// <summary>Takes the rows in tiles of six, and those that are left over in tiles of four, two and one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply<TLanes, T, TVectors>(in GemmInput a, T* panel, in GemmOutput c)
        where TLanes : IGemmLanes<T>
        where T : unmanaged
        where TVectors : ICount
    {
        // Two tiles of four rows are faster than one of six and one of two.
        int rest = a.Rows % 6 is 2 or 3 && a.Rows > 6 ? (a.Rows % 6) + 6 : a.Rows % 6;
        if (rest < a.Rows)
        {
            MultiplyTiles<TLanes, T, Six, TVectors>(a, 0, a.Rows - rest, panel, c);
        }

        if (rest >= 4)
        {
            MultiplyTiles<TLanes, T, Four, TVectors>(a, a.Rows - rest, a.Rows - (rest % 4), panel, c);
        }

        if (rest % 4 >= 2)
        {
            MultiplyTiles<TLanes, T, Two, TVectors>(a, a.Rows - (rest % 4), a.Rows - (rest % 2), panel, c);
        }

        if (rest % 2 == 1)
        {
            MultiplyTiles<TLanes, T, One, TVectors>(a, a.Rows - 1, a.Rows, panel, c);
        }
    }

    /// <summary>The micro-kernel. Every sum is a register, named by a letter for its row and a digit for its vector of columns.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void MultiplyTiles<TLanes, T, TRows, TVectors>(
        in GemmInput input,
        nint row,
        nint endRow,
        T* panel,
        in GemmOutput destination
    )
        where TLanes : IGemmLanes<T>
        where T : unmanaged
        where TRows : ICount
        where TVectors : ICount
    {
        for (; row < endRow; row += TRows.Value)
        {
            nint down = input.RowStride;
            float* x0 = input.Data + (row * down),
                x1 = x0 + down,
                x2 = x1 + down,
                x3 = x2 + down,
                x4 = x3 + down,
                x5 = x4 + down;
            T a0 = default,
                a1 = default,
                a2 = default,
                a3 = default;
            T b0 = default,
                b1 = default,
                b2 = default,
                b3 = default;
            T c0 = default,
                c1 = default,
                c2 = default,
                c3 = default;
            T d0 = default,
                d1 = default,
                d2 = default,
                d3 = default;
            T e0 = default,
                e1 = default,
                e2 = default,
                e3 = default;
            T f0 = default,
                f1 = default,
                f2 = default,
                f3 = default;
            T* w = panel,
                end = panel + (input.Columns * TVectors.Value);
            for (nint at = 0, step = input.ColumnStride; w < end; at += step, w += TVectors.Value)
            {
                T w0 = w[0],
                    w1 = TVectors.Value > 1 ? w[1] : default,
                    w2 = TVectors.Value > 2 ? w[2] : default,
                    w3 = TVectors.Value > 3 ? w[3] : default;
                Add<TLanes, T, TVectors>(x0[at], w0, w1, w2, w3, ref a0, ref a1, ref a2, ref a3);
                if (TRows.Value > 1)
                {
                    Add<TLanes, T, TVectors>(x1[at], w0, w1, w2, w3, ref b0, ref b1, ref b2, ref b3);
                }

                if (TRows.Value > 2)
                {
                    Add<TLanes, T, TVectors>(x2[at], w0, w1, w2, w3, ref c0, ref c1, ref c2, ref c3);
                    Add<TLanes, T, TVectors>(x3[at], w0, w1, w2, w3, ref d0, ref d1, ref d2, ref d3);
                }

                if (TRows.Value > 4)
                {
                    Add<TLanes, T, TVectors>(x4[at], w0, w1, w2, w3, ref e0, ref e1, ref e2, ref e3);
                    Add<TLanes, T, TVectors>(x5[at], w0, w1, w2, w3, ref f0, ref f1, ref f2, ref f3);
                }
            }

            // A copy stays in registers, whereas the original would be read again after every store.
            GemmOutput output = destination;
            nint stride = output.RowStride;
            float* rowScale = output.RowScales + row,
                to = output.Data + (row * stride);
            Store<TLanes, T, TVectors>(output, rowScale, to, a0, a1, a2, a3);
            if (TRows.Value > 1)
            {
                Store<TLanes, T, TVectors>(output, rowScale + 1, to += stride, b0, b1, b2, b3);
            }

            if (TRows.Value > 2)
            {
                Store<TLanes, T, TVectors>(output, rowScale + 2, to += stride, c0, c1, c2, c3);
                Store<TLanes, T, TVectors>(output, rowScale + 3, to += stride, d0, d1, d2, d3);
            }

            if (TRows.Value > 4)
            {
                Store<TLanes, T, TVectors>(output, rowScale + 4, to += stride, e0, e1, e2, e3);
                Store<TLanes, T, TVectors>(output, rowScale + 5, to += stride, f0, f1, f2, f3);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add<TLanes, T, TVectors>(float value, T w0, T w1, T w2, T w3, ref T s0, ref T s1, ref T s2, ref T s3)
        where TLanes : IGemmLanes<T>
        where T : unmanaged
        where TVectors : ICount
    {
        T x = TLanes.Broadcast(value);
        s0 = TLanes.MultiplyAdd(w0, x, s0);
        s1 = TVectors.Value > 1 ? TLanes.MultiplyAdd(w1, x, s1) : s1;
        s2 = TVectors.Value > 2 ? TLanes.MultiplyAdd(w2, x, s2) : s2;
        s3 = TVectors.Value > 3 ? TLanes.MultiplyAdd(w3, x, s3) : s3;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<TLanes, T, TVectors>(in GemmOutput output, float* rowScale, float* row, T s0, T s1, T s2, T s3)
        where TLanes : IGemmLanes<T>
        where T : unmanaged
        where TVectors : ICount
    {
        T* scales = (T*)output.ColumnScales,
            bias = (T*)output.Bias,
            to = (T*)row;
        s0 = TLanes.ScaleAndBias(s0, rowScale, scales, bias);
        s1 = TVectors.Value > 1 ? TLanes.ScaleAndBias(s1, rowScale, scales + 1, bias + 1) : s1;
        s2 = TVectors.Value > 2 ? TLanes.ScaleAndBias(s2, rowScale, scales + 2, bias + 2) : s2;
        s3 = TVectors.Value > 3 ? TLanes.ScaleAndBias(s3, rowScale, scales + 3, bias + 3) : s3;
        if ((output.Finish & Finish.Add) != 0)
        {
            s0 = TLanes.Add(s0, to[0]);
            s1 = TVectors.Value > 1 ? TLanes.Add(s1, to[1]) : s1;
            s2 = TVectors.Value > 2 ? TLanes.Add(s2, to[2]) : s2;
            s3 = TVectors.Value > 3 ? TLanes.Add(s3, to[3]) : s3;
        }

        if ((output.Finish & Finish.Relu) != 0)
        {
            s0 = TLanes.Relu(s0);
            s1 = TVectors.Value > 1 ? TLanes.Relu(s1) : s1;
            s2 = TVectors.Value > 2 ? TLanes.Relu(s2) : s2;
            s3 = TVectors.Value > 3 ? TLanes.Relu(s3) : s3;
        }

        to[0] = s0;
        if (TVectors.Value > 1)
        {
            to[1] = s1;
        }

        if (TVectors.Value > 2)
        {
            to[2] = s2;
        }

        if (TVectors.Value > 3)
        {
            to[3] = s3;
        }
    }

    /// <summary>A number as a type, so that the compiler makes a kernel for each.</summary>
    private interface ICount
    {
        static abstract int Value { get; }
    }

    private struct One : ICount
    {
        public static int Value => 1;
    }

    private struct Two : ICount
    {
        public static int Value => 2;
    }

    private struct Three : ICount
    {
        public static int Value => 3;
    }

    private struct Four : ICount
    {
        public static int Value => 4;
    }

    private struct Six : ICount
    {
        public static int Value => 6;
    }
}
