using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>A view of floats that do not move: element (r, c) lies at Data + r·RowStride + c·ColumnStride.</summary>
internal readonly unsafe struct Matrix(float* data, int rows, int columns, nint rowStride, nint columnStride = 1)
{
    public Matrix(float* data, int rows, int columns)
        : this(data, rows, columns, columns) { }

    public float* Data => data;

    public int Rows => rows;

    public int Columns => columns;

    public nint RowStride => rowStride;

    public nint ColumnStride => columnStride;

    public Matrix Transposed => new(data, columns, rows, columnStride, rowStride);

    public float* this[nint row] => data + (row * rowStride);

    /// <summary>A contiguous tensor on the CPU, whose last axis is the columns. It must outlive the view.</summary>
    public static Matrix Of(Tensor tensor)
    {
        int width = (int)tensor.shape[^1];
        return new Matrix(
            (float*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(tensor.bytes)),
            (int)(tensor.numel() / width),
            width
        );
    }

    public Matrix RowRange(int first, int count) => new(this[first], count, columns, rowStride, columnStride);

    public Matrix ColumnRange(int first, int count) => new(data + (first * columnStride), rows, count, rowStride, columnStride);

    /// <summary>Either may be transposed. The destination may be larger.</summary>
    public void CopyTo(Matrix destination)
    {
        if (columnStride == 1 && destination.ColumnStride == 1)
        {
            // Rows that follow one another at both ends go as one.
            bool joined = rowStride == columns && destination.RowStride == columns;
            nint count = joined ? (nint)rows * columns : columns,
                fromStep = rowStride,
                toStep = destination.RowStride;
            float* from = data,
                to = destination.Data;
            for (nint left = joined ? 1 : rows; left > 0; left--, from += fromStep, to += toStep)
            {
                RowMath.Copy(from, to, count);
            }
        }
        else if (Sse.IsSupported && (rows | columns) % 4 == 0 && columnStride == 1 && destination.RowStride == 1)
        {
            Transpose(this, destination.Transposed);
        }
        else if (Sse.IsSupported && (rows | columns) % 4 == 0 && rowStride == 1 && destination.ColumnStride == 1)
        {
            Transpose(Transposed, destination);
        }
        else
        {
            for (nint i = 0; i < (nint)rows * columns; i++)
            {
                var (row, column) = Math.DivRem(i, columns);
                destination[row][column * destination.ColumnStride] = this[row][column * columnStride];
            }
        }
    }

    /// <summary>destination = sourceᵀ, in blocks of 4×4. The columns of both are adjacent.</summary>
    private static void Transpose(Matrix source, Matrix destination)
    {
        nint down = source.RowStride,
            across = destination.RowStride;
        for (nint row = 0; row < source.Rows; row += 4)
        {
            float* from = source[row],
                to = destination.Data + row;
            for (float* end = from + source.Columns; from < end; from += 4, to += 4 * across)
            {
                Vector128<float> a = Vector128.Load(from),
                    b = Vector128.Load(from + down),
                    c = Vector128.Load(from + (2 * down)),
                    d = Vector128.Load(from + (3 * down));
                Vector128<float> lowAb = Sse.UnpackLow(a, b),
                    lowCd = Sse.UnpackLow(c, d),
                    highAb = Sse.UnpackHigh(a, b),
                    highCd = Sse.UnpackHigh(c, d);
                Sse.MoveLowToHigh(lowAb, lowCd).Store(to);
                Sse.MoveHighToLow(lowCd, lowAb).Store(to + across);
                Sse.MoveLowToHigh(highAb, highCd).Store(to + (2 * across));
                Sse.MoveHighToLow(highCd, highAb).Store(to + (3 * across));
            }
        }
    }
}
