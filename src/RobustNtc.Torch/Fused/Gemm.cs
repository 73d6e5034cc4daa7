using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>The general matrix product, after Goto and van de Geijn: B is packed in panels that stay in the first-level cache.</summary>
/// <remarks>Either factor may be transposed, which the backward pass needs. C's columns are adjacent.</remarks>
internal sealed unsafe class Gemm
{
    private const int PanelRows = 128;

    // The rows of C that go through scratch memory at a time, when its last columns do not fill a vector.
    private const int EdgeRows = 24;

    // Far smaller than in inference, because gradients can be tiny.
    private const float LeastSquares = 1e-32f;

    // Below this many rows or columns, rounding the factors to integers takes longer than it saves.
    private const int LeastForIntegers = 32;

    private readonly bool _integers;

    private Gemm(bool integers) => _integers = integers;

    /// <summary>In floats throughout.</summary>
    public static Gemm Exact { get; } = new(integers: false);

    /// <summary>
    /// For training: in 16-bit integers where that is faster, with an error over 60 dB below the product. They multiply about as fast as
    /// bfloat16, for which .NET has no instruction, and need only AVX2.
    /// </summary>
    public static Gemm Fast { get; } = new(integers: Avx2.IsSupported && PanelColumns >= V.Count);

    private static int PanelColumns => GemmKernel.MaxColumns;

    /// <summary>C = A·B.</summary>
    public void Multiply(Matrix a, Matrix b, Matrix c) => Run(a, b, c, Finish.Store);

    /// <summary>C += A·B.</summary>
    public void MultiplyAdd(Matrix a, Matrix b, Matrix c) => Run(a, b, c, Finish.Add);

    private static void InFloats(Matrix a, Matrix b, Matrix c, Finish finish, float* packed, float* zeros)
    {
        for (int first = 0; first < b.Columns; first += PanelColumns)
        {
            int columns = Math.Min(PanelColumns, b.Columns - first),
                padded = Math.Min(PanelColumns, RowMath.Lanes(columns));
            for (int from = 0; from < b.Rows; from += PanelRows)
            {
                var panel = new Matrix(packed, Math.Min(PanelRows, b.Rows - from), padded);
                if (columns < padded)
                {
                    new Span<float>(packed, panel.Rows * padded).Clear();
                }

                b.RowRange(from, panel.Rows).ColumnRange(first, columns).CopyTo(panel);
                Matrix left = a.ColumnRange(from, panel.Rows),
                    result = c.ColumnRange(first, columns);
                var output = new GemmOutput(result.Data, result.RowStride, zeros, from > 0 ? Finish.Add : finish);
                if (columns < padded)
                {
                    MultiplyEdge(left, panel, result, output.Finish, zeros);
                }
                else
                {
                    GemmKernel.MultiplyFloats(Input(left), packed, padded, output);
                }
            }
        }
    }

    /// <summary>For a panel that is wider than C. The kernel stores whole vectors, so it works on a padded copy.</summary>
    private static void MultiplyEdge(Matrix a, Matrix panel, Matrix c, Finish finish, float* zeros)
    {
        float* scratch = panel[PanelRows];
        for (int row = 0; row < a.Rows; row += EdgeRows)
        {
            int rows = Math.Min(EdgeRows, a.Rows - row);
            var copy = new Matrix(scratch, rows, c.Columns, panel.Columns);
            if (finish == Finish.Add)
            {
                c.RowRange(row, rows).CopyTo(copy);
            }

            var output = new GemmOutput(scratch, panel.Columns, zeros, finish);
            GemmKernel.MultiplyFloats(Input(a.RowRange(row, rows)), panel.Data, panel.Columns, output);
            copy.CopyTo(c.RowRange(row, rows));
        }
    }

    private static void InIntegers(Matrix a, Matrix b, Matrix c, Finish finish, float* packed, float* zeros)
    {
        using var room = new Rented<float>(RowMath.Lanes(a.Rows) + (a.Rows * PanelRows) + PanelColumns);
        fixed (float* columnScales = room.Span)
        {
            float* rowScales = columnScales + PanelColumns,
                integers = rowScales + RowMath.Lanes(a.Rows);
            for (int from = 0; from < b.Rows; from += 2 * PanelRows)
            {
                int depth = Math.Min(2 * PanelRows, b.Rows - from),
                    pairs = (depth + 1) / 2;
                Matrix left =
                    a.ColumnStride == 1 ? new Matrix(integers, a.Rows, pairs) : new Matrix(integers, pairs, a.Rows).Transposed;
                if (a.ColumnStride == 1)
                {
                    ShortRows.Quantise(Input(a.ColumnRange(from, depth)), LeastSquares, (short*)integers, rowScales);
                }
                else
                {
                    ShortColumns.Quantise(a.ColumnRange(from, depth).Transposed, LeastSquares, left.Transposed, rowScales);
                }

                Finish how = from > 0 ? Finish.Add : finish;
                for (int first = 0; first < b.Columns; first += PanelColumns)
                {
                    var panel = new Matrix(packed, pairs, Math.Min(PanelColumns, b.Columns - first));
                    Matrix right = b.RowRange(from, depth).ColumnRange(first, panel.Columns);
                    ShortColumns.Quantise(right, LeastSquares, panel, columnScales);
                    var output = new GemmOutput(c.Data + first, c.RowStride, zeros, how, rowScales, columnScales);
                    GemmKernel.MultiplyShorts(Input(left), packed, panel.Columns, output);
                }
            }
        }
    }

    private static GemmInput Input(Matrix a) => new(a.Data, a.Rows, a.Columns, a.RowStride, a.ColumnStride);

    [SkipLocalsInit]
    private void Run(Matrix a, Matrix b, Matrix c, Finish finish)
    {
        // From the start of a cache line: a row of zeros as the kernel's bias, a panel, and the scratch rows of an edge.
        byte* memory = stackalloc byte[((1 + PanelRows + EdgeRows) * PanelColumns * sizeof(float)) + sizeof(V)];
        float* zeros = (float*)(((nint)memory + sizeof(V) - 1) & -sizeof(V)),
            packed = zeros + PanelColumns;
        new Span<float>(zeros, PanelColumns).Clear();
        int adjacent = a.ColumnStride == 1 ? a.Columns : a.Rows;
        bool inVectors = b.ColumnStride == 1 && (adjacent | b.Columns) % V.Count == 0;
        if (_integers && inVectors && Math.Min(a.Rows, Math.Min(b.Rows, b.Columns)) >= LeastForIntegers)
        {
            InIntegers(a, b, c, finish, packed, zeros);
        }
        else
        {
            InFloats(a, b, c, finish, packed, zeros);
        }
    }
}
