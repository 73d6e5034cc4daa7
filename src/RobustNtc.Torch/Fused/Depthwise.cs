using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>A 3×3 convolution of each channel alone, with zeros beyond the edge, on one picture's [position, channel].</summary>
/// <remarks>It takes one vector of channels along one row at a time, with a row of the kernel in registers.</remarks>
internal static unsafe class Depthwise
{
    /// <param name="weights">[tap, channel].</param>
    public static void Convolve(Matrix x, int columns, Matrix weights, Matrix y)
    {
        for (int row = 0; row < x.Rows / columns; row++)
        {
            new Span<float>(y[row * columns], columns * y.Columns).Clear();
            AddRow(x, row, columns, weights, y);
        }
    }

    /// <summary>Adds to the gradients of the input and of the weights.</summary>
    public static void Backward(Matrix x, int columns, Matrix weights, Matrix dy, Matrix dx, Matrix dWeights)
    {
        // The input's gradient is the output's, convolved with the reversed kernel.
        var reversed = new Matrix(weights[8], 9, weights.Columns, -weights.RowStride);
        nint vectors = x.Columns / V.Count;
        for (int row = 0, rows = x.Rows / columns; row < rows; row++)
        {
            AddRow(dy, row, columns, reversed, dx);
            for (int near = Math.Max(0, row - 1); near <= Math.Min(rows - 1, row + 1); near++)
            {
                V* sums = (V*)dWeights[3 * (near - row + 1)];
                for (nint v = 0; v < vectors; v++)
                {
                    V* from = (V*)x[near * columns] + v,
                        gradient = (V*)dy[row * columns] + v;
                    V left = default,
                        middle = default,
                        right = default,
                        previous = default,
                        previousGradient = default;
                    for (nint i = 0, end = columns * vectors; i < end; i += vectors)
                    {
                        left = Vector512.MultiplyAddEstimate(previous, gradient[i], left);
                        middle = Vector512.MultiplyAddEstimate(from[i], gradient[i], middle);
                        right = Vector512.MultiplyAddEstimate(from[i], previousGradient, right);
                        previous = from[i];
                        previousGradient = gradient[i];
                    }

                    sums[v] += left;
                    sums[vectors + v] += middle;
                    sums[(2 * vectors) + v] += right;
                }
            }
        }
    }

    private static void AddRow(Matrix x, int row, int columns, Matrix weights, Matrix y)
    {
        nint vectors = x.Columns / V.Count;
        for (int near = Math.Max(0, row - 1); near <= Math.Min((x.Rows / columns) - 1, row + 1); near++)
        {
            int tap = 3 * (near - row + 1);
            for (nint v = 0; v < vectors; v++)
            {
                V* from = (V*)x[near * columns] + v,
                    to = (V*)y[row * columns] + v;
                V left = ((V*)weights[tap])[v],
                    middle = ((V*)weights[tap + 1])[v],
                    right = ((V*)weights[tap + 2])[v];
                V previous = default,
                    current = from[0];
                for (nint i = 0, last = (columns - 1) * vectors; i <= last; i += vectors)
                {
                    V next = i < last ? from[i + vectors] : default;
                    V sum = Vector512.MultiplyAddEstimate(previous, left, to[i]);
                    to[i] = Vector512.MultiplyAddEstimate(next, right, Vector512.MultiplyAddEstimate(current, middle, sum));
                    previous = current;
                    current = next;
                }
            }
        }
    }
}
