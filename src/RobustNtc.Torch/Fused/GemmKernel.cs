using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>The inner loops of <see cref="Gemm"/>: every row of A against one packed panel of B.</summary>
/// <remarks>With <see cref="Shorts"/>, each float of A and of the panel holds two 16-bit integers.</remarks>
internal static unsafe class GemmKernel
{
    public const int TileRows = 6,
        MaxVectors = 4;

    /// <summary>How the factors are held.</summary>
    public interface IArithmetic
    {
        static abstract V MultiplyAdd(V w, V x, V sum);

        /// <summary>A finished sum as floats.</summary>
        static abstract V Finish(V sum, in Target target, int row, int vector);
    }

    /// <param name="panel">Contiguous, of one to four vectors a row.</param>
    /// <param name="edge">Room for a tile. One that overhangs C is made there and copied.</param>
    public static void Sweep<T>(Matrix a, Matrix panel, Target target, float* edge)
        where T : struct, IArithmetic
    {
        switch (panel.Columns / V.Count)
        {
            case 1:
                Sweep<T, One>(a, panel, target, edge);
                break;
            case 2:
                Sweep<T, Two>(a, panel, target, edge);
                break;
            case 3:
                Sweep<T, Three>(a, panel, target, edge);
                break;
            default:
                Sweep<T, Four>(a, panel, target, edge);
                break;
        }
    }

    private static void Sweep<T, TVectors>(Matrix a, Matrix panel, Target target, float* edge)
        where T : struct, IArithmetic
        where TVectors : struct, ICount
    {
        for (int row = 0, rows; row < a.Rows; row += rows)
        {
            // Eight rows go as four and four, which wastes none.
            int left = a.Rows - row,
                height = left is <= 4 or 8 ? 4 : TileRows;
            rows = Math.Min(height, left);
            Matrix c = target.C.RowRange(row, rows);
            bool whole = rows == height && c.Columns == panel.Columns;
            var tile = new Target(
                whole ? c : new Matrix(edge, rows, c.Columns, panel.Columns),
                target.Accumulate,
                target.RowScales + row,
                target.ColumnScales
            );
            if (!whole && target.Accumulate)
            {
                c.CopyTo(tile.C);
            }

            if (height == TileRows)
            {
                Tile<T, Six, TVectors>(a.RowRange(row, rows), (V*)panel.Data, tile);
            }
            else
            {
                Tile<T, Four, TVectors>(a.RowRange(row, rows), (V*)panel.Data, tile);
            }

            if (!whole)
            {
                tile.C.CopyTo(c);
            }
        }
    }

    /// <summary>The micro-kernel. Every sum is a register: a letter for each row, and a digit for each vector of columns.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Tile<T, TRows, TVectors>(in Matrix a, V* w, in Target target)
        where T : struct, IArithmetic
        where TRows : struct, ICount
        where TVectors : struct, ICount
    {
        // Rows past the last repeat it, and their sums are not used.
        int last = a.Rows - 1;
        float* x0 = a.Data,
            x1 = a[Math.Min(1, last)],
            x2 = a[Math.Min(2, last)],
            x3 = a[Math.Min(3, last)],
            x4 = a[Math.Min(4, last)],
            x5 = a[last];
        V a0 = default,
            a1 = default,
            a2 = default,
            a3 = default;
        V b0 = default,
            b1 = default,
            b2 = default,
            b3 = default;
        V c0 = default,
            c1 = default,
            c2 = default,
            c3 = default;
        V d0 = default,
            d1 = default,
            d2 = default,
            d3 = default;
        V e0 = default,
            e1 = default,
            e2 = default,
            e3 = default;
        V f0 = default,
            f1 = default,
            f2 = default,
            f3 = default;
        V* end = w + (a.Columns * TVectors.Value);
        for (nint at = 0, step = a.ColumnStride; w < end; at += step, w += TVectors.Value)
        {
            V w0 = w[0],
                w1 = TVectors.Value > 1 ? w[1] : default,
                w2 = TVectors.Value > 2 ? w[2] : default,
                w3 = TVectors.Value > 3 ? w[3] : default;
            Add<T, TVectors>(x0[at], w0, w1, w2, w3, ref a0, ref a1, ref a2, ref a3);
            Add<T, TVectors>(x1[at], w0, w1, w2, w3, ref b0, ref b1, ref b2, ref b3);
            Add<T, TVectors>(x2[at], w0, w1, w2, w3, ref c0, ref c1, ref c2, ref c3);
            Add<T, TVectors>(x3[at], w0, w1, w2, w3, ref d0, ref d1, ref d2, ref d3);
            if (TRows.Value > 4)
            {
                Add<T, TVectors>(x4[at], w0, w1, w2, w3, ref e0, ref e1, ref e2, ref e3);
                Add<T, TVectors>(x5[at], w0, w1, w2, w3, ref f0, ref f1, ref f2, ref f3);
            }
        }

        Store<T, TVectors>(target, 0, a0, a1, a2, a3);
        Store<T, TVectors>(target, 1, b0, b1, b2, b3);
        Store<T, TVectors>(target, 2, c0, c1, c2, c3);
        Store<T, TVectors>(target, 3, d0, d1, d2, d3);
        if (TRows.Value > 4)
        {
            Store<T, TVectors>(target, 4, e0, e1, e2, e3);
            Store<T, TVectors>(target, 5, f0, f1, f2, f3);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add<T, TVectors>(float value, V w0, V w1, V w2, V w3, ref V s0, ref V s1, ref V s2, ref V s3)
        where T : struct, IArithmetic
        where TVectors : struct, ICount
    {
        V x = Vector512.Create(value);
        s0 = T.MultiplyAdd(w0, x, s0);
        if (TVectors.Value > 1)
        {
            s1 = T.MultiplyAdd(w1, x, s1);
        }

        if (TVectors.Value > 2)
        {
            s2 = T.MultiplyAdd(w2, x, s2);
        }

        if (TVectors.Value > 3)
        {
            s3 = T.MultiplyAdd(w3, x, s3);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<T, TVectors>(in Target target, int row, V s0, V s1, V s2, V s3)
        where T : struct, IArithmetic
        where TVectors : struct, ICount
    {
        V* to = (V*)target.C[row];
        bool accumulate = target.Accumulate;
        s0 = T.Finish(s0, target, row, 0);
        to[0] = accumulate ? to[0] + s0 : s0;
        if (TVectors.Value > 1)
        {
            s1 = T.Finish(s1, target, row, 1);
            to[1] = accumulate ? to[1] + s1 : s1;
        }

        if (TVectors.Value > 2)
        {
            s2 = T.Finish(s2, target, row, 2);
            to[2] = accumulate ? to[2] + s2 : s2;
        }

        if (TVectors.Value > 3)
        {
            s3 = T.Finish(s3, target, row, 3);
            to[3] = accumulate ? to[3] + s3 : s3;
        }
    }

    /// <summary>Where a product goes. The scales are those of integer factors.</summary>
    public readonly struct Target(Matrix c, bool accumulate, float* rowScales = null, float* columnScales = null)
    {
        public Matrix C => c;

        public bool Accumulate => accumulate;

        public float* RowScales => rowScales;

        public float* ColumnScales => columnScales;
    }

    public struct Floats : IArithmetic
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static V MultiplyAdd(V w, V x, V sum) => Vector512.MultiplyAddEstimate(w, x, sum);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static V Finish(V sum, in Target target, int row, int vector) => sum;
    }

    /// <summary>VPMADDWD, which multiplies two pairs of 16-bit integers for each 32-bit sum. It needs AVX2.</summary>
    public struct Shorts : IArithmetic
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static V MultiplyAdd(V w, V x, V sum)
        {
            if (Avx512BW.IsSupported)
            {
                return (sum.AsInt32() + Avx512BW.MultiplyAddAdjacent(w.AsInt16(), x.AsInt16())).AsSingle();
            }

            Vector256<short> pair = x.GetLower().AsInt16();
            return Vector512.Create(
                (sum.GetLower().AsInt32() + Avx2.MultiplyAddAdjacent(w.GetLower().AsInt16(), pair)).AsSingle(),
                (sum.GetUpper().AsInt32() + Avx2.MultiplyAddAdjacent(w.GetUpper().AsInt16(), pair)).AsSingle()
            );
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static V Finish(V sum, in Target target, int row, int vector) =>
            Vector512.ConvertToSingle(sum.AsInt32()) * ((V*)target.ColumnScales)[vector] * target.RowScales[row];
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
