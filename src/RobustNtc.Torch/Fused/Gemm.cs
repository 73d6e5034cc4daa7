using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Codec;
using static RobustNtc.Torch.Fused.GemmKernel;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>The general matrix product, after Goto and van de Geijn: B is packed in panels that stay in the first-level cache.</summary>
/// <remarks>Either factor may be transposed, which the backward pass needs. C's columns are adjacent.</remarks>
internal sealed unsafe class Gemm
{
    private const int PanelRows = 128;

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
    public static Gemm Fast { get; } = new(integers: Avx2.IsSupported);

    // With AVX2 alone, six rows of one 16-float vector already take 12 of the 16 registers.
    private static int PanelColumns => Vector512.IsHardwareAccelerated ? MaxVectors * V.Count : V.Count;

    /// <summary>C = A·B.</summary>
    public void Multiply(Matrix a, Matrix b, Matrix c) => Run(a, b, c, accumulate: false);

    /// <summary>C += A·B.</summary>
    public void MultiplyAdd(Matrix a, Matrix b, Matrix c) => Run(a, b, c, accumulate: true);

    private static void InFloats(Matrix a, Matrix b, Matrix c, bool accumulate, float* packed, float* edge)
    {
        for (int first = 0; first < b.Columns; first += PanelColumns)
        {
            int columns = Math.Min(PanelColumns, b.Columns - first);
            for (int from = 0; from < b.Rows; from += PanelRows)
            {
                var panel = new Matrix(packed, Math.Min(PanelRows, b.Rows - from), RowMath.Lanes(columns));
                if (columns < panel.Columns)
                {
                    new Span<float>(packed, panel.Rows * panel.Columns).Clear();
                }

                b.RowRange(from, panel.Rows).ColumnRange(first, columns).CopyTo(panel);
                Sweep<Floats>(
                    a.ColumnRange(from, panel.Rows),
                    panel,
                    new Target(c.ColumnRange(first, columns), accumulate || from > 0),
                    edge
                );
            }
        }
    }

    private static void InIntegers(Matrix a, Matrix b, Matrix c, bool accumulate, float* packed, float* edge)
    {
        using var room = new Rented<float>(((a.Rows + TileRows) * (PanelRows + 1)) + PanelColumns);
        fixed (float* columnScales = room.Span)
        {
            float* rowScales = columnScales + PanelColumns,
                integers = rowScales + a.Rows + TileRows;
            for (int from = 0; from < b.Rows; from += 2 * PanelRows)
            {
                int depth = Math.Min(2 * PanelRows, b.Rows - from),
                    pairs = (depth + 1) / 2;
                Matrix left =
                    a.ColumnStride == 1 ? new Matrix(integers, a.Rows, pairs) : new Matrix(integers, pairs, a.Rows).Transposed;
                if (a.ColumnStride == 1)
                {
                    ShortPacking.ByRow(a.ColumnRange(from, depth), left, rowScales);
                }
                else
                {
                    ShortPacking.ByColumn(a.ColumnRange(from, depth).Transposed, left.Transposed, rowScales);
                }

                for (int first = 0; first < b.Columns; first += PanelColumns)
                {
                    var panel = new Matrix(packed, pairs, Math.Min(PanelColumns, b.Columns - first));
                    ShortPacking.ByColumn(b.RowRange(from, depth).ColumnRange(first, panel.Columns), panel, columnScales);
                    var target = new Target(c.ColumnRange(first, panel.Columns), accumulate || from > 0, rowScales, columnScales);
                    Sweep<Shorts>(left, panel, target, edge);
                }
            }
        }
    }

    [SkipLocalsInit]
    private void Run(Matrix a, Matrix b, Matrix c, bool accumulate)
    {
        byte* memory = stackalloc byte[(((PanelRows + TileRows) * MaxVectors) + 1) * sizeof(V)];
        float* edge = (float*)(((nint)memory + sizeof(V) - 1) & -sizeof(V)),
            packed = edge + (TileRows * MaxVectors * V.Count);
        int adjacent = a.ColumnStride == 1 ? a.Columns : a.Rows;
        bool inVectors = b.ColumnStride == 1 && (adjacent | b.Columns) % V.Count == 0;
        if (_integers && inVectors && Math.Min(a.Rows, Math.Min(b.Rows, b.Columns)) >= LeastForIntegers)
        {
            InIntegers(a, b, c, accumulate, packed, edge);
        }
        else
        {
            InFloats(a, b, c, accumulate, packed, edge);
        }
    }
}
