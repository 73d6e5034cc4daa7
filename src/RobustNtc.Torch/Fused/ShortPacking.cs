using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>Rounds a factor of a matrix product to 16-bit integers, two to a float's room: value = integer × scale.</summary>
/// <remarks>
/// Each row or column is scaled to a Euclidean norm just under 2¹⁵. By the Cauchy-Schwarz inequality, no 32-bit sum of products
/// can then overflow.
/// </remarks>
internal static unsafe class ShortPacking
{
    private const float ScaledNorm = 32_000,
        LeastSquares = 1e-32f;

    /// <summary>A scale for each row; neighbours in a row are paired.</summary>
    public static void ByRow(Matrix source, Matrix pairs, float* scales)
    {
        nint vectors = source.Columns / V.Count;
        for (nint row = 0; row < source.Rows; row++)
        {
            V* from = (V*)source[row];
            V squares = default;
            for (nint i = 0; i < vectors; i++)
            {
                squares += from[i] * from[i];
            }

            scales[row] = MathF.Sqrt(Vector512.Sum(squares) + LeastSquares) * (1 / ScaledNorm);
        }

        for (nint row = 0; row < source.Rows; row++)
        {
            V* from = (V*)source[row];
            var to = (Vector256<short>*)pairs[row];
            V inverse = Vector512.Create(1 / scales[row]);
            for (nint i = 0; i < vectors; i++)
            {
                Vector512<int> whole = Round(from[i], inverse);
                to[i] = Vector256.Narrow(whole.GetLower(), whole.GetUpper());
            }
        }
    }

    /// <summary>A scale for each column; neighbours in a column are paired, and an odd one out with a zero.</summary>
    public static void ByColumn(Matrix source, Matrix pairs, float* scales)
    {
        nint vectors = source.Columns / V.Count;
        V* sums = (V*)scales;
        new Span<float>(scales, source.Columns).Fill(LeastSquares);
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
            sums[i] = Vector512.Create(ScaledNorm) / Vector512.Sqrt(sums[i]);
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
