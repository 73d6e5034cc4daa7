using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>Rounds the columns of a matrix to 16-bit integers, as <see cref="ShortRows"/> does its rows.</summary>
internal static unsafe class ShortColumns
{
    /// <summary>Scales each column to <see cref="ShortRows.ScaledNorm"/> and rounds it.</summary>
    /// <param name="leastSquares">Is added to each sum of squares, so that a column of zeros has a scale too.</param>
    /// <param name="pairs">Each float takes two neighbours in a column. The last of an odd number is paired with a zero.</param>
    public static void Quantise(Matrix source, float leastSquares, Matrix pairs, float* scales)
    {
        nint vectors = source.Columns / V.Count;
        V* sums = (V*)scales;
        new Span<float>(scales, source.Columns).Fill(leastSquares);
        for (nint row = 0; row < source.Rows; row += 2)
        {
            V* first = (V*)source[row],
                second = (V*)source[Math.Min(row + 1, source.Rows - 1)];
            for (nint i = 0; i < vectors; i++)
            {
                sums[i] += Vector512.MultiplyAddEstimate(first[i], first[i], second[i] * second[i]);
            }
        }

        for (nint i = 0; i < vectors; i++)
        {
            sums[i] = Vector512.Create(ShortRows.ScaledNorm) / Vector512.Sqrt(sums[i]);
        }

        for (nint row = 0; row < source.Rows; row += 2)
        {
            V* first = (V*)source[row],
                second = (V*)source[Math.Min(row + 1, source.Rows - 1)];
            var to = (Vector512<int>*)pairs[row / 2];
            var present = Vector512.Create(row + 1 < source.Rows ? -1 : 0);
            for (nint i = 0; i < vectors; i++)
            {
                to[i] = (Round(first[i], sums[i]) & Vector512.Create(0xFFFF)) | ((Round(second[i], sums[i]) << 16) & present);
            }
        }

        for (nint i = 0; i < vectors; i++)
        {
            sums[i] = V.One / sums[i];
        }
    }

    /// <summary>Adding 1.5·2²³ rounds to a whole number, whose two's complement is then the lowest 16 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<int> Round(V value, V factor) =>
        Vector512.MultiplyAddEstimate(value, factor, Vector512.Create(12582912f)).AsInt32();
}
