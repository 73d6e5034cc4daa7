using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>Rounds the rows of a matrix product's left factor to 16-bit integers: value = integer × scale. It needs AVX2.</summary>
internal static unsafe class ShortRows
{
    /// <summary>
    /// A Euclidean norm just under 2¹⁵. By the Cauchy-Schwarz inequality, the 32-bit dot product of two such vectors cannot overflow.
    /// </summary>
    public const float ScaledNorm = 32_000;

    /// <summary>Scales each row to <see cref="ScaledNorm"/> and rounds it.</summary>
    /// <param name="source">Its columns are adjacent, and their number is a multiple of 8.</param>
    /// <param name="leastSquares">Is added to each lane's sum of squares, so that a row of zeros has a scale too.</param>
    /// <param name="destination">Takes the rows with no gaps between them.</param>
    public static void Quantise(in GemmInput source, float leastSquares, short* destination, float* scales)
    {
        // With the norms in a pass of their own, no rounding waits for a square root.
        int columns = source.Columns;
        for (nint row = 0; row < source.Rows; row++)
        {
            scales[row] = Norm(source.Data + (row * source.RowStride), columns, leastSquares) / ScaledNorm;
        }

        for (nint row = 0; row < source.Rows; row++)
        {
            Round(source.Data + (row * source.RowStride), columns, 1 / scales[row], destination + (row * columns));
        }
    }

    /// <summary>Multiplies by a factor and rounds to the nearest 16-bit integers, with saturation.</summary>
    /// <param name="count">A multiple of 8.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Round(float* from, nint count, float factor, short* to)
    {
        nint i = 0;
        if (Vector512.IsHardwareAccelerated)
        {
            var inOrder = Vector512.Create(0L, 2, 4, 6, 1, 3, 5, 7);
            for (V factors = Vector512.Create(factor); i + 32 <= count; i += 32)
            {
                Vector512<short> packed = Avx512BW.PackSignedSaturate(
                    Avx512F.ConvertToVector512Int32(Vector512.Load(from + i) * factors),
                    Avx512F.ConvertToVector512Int32(Vector512.Load(from + i + 16) * factors)
                );
                Avx512F.PermuteVar8x64(packed.AsInt64(), inOrder).AsInt16().Store(to + i);
            }
        }

        var eight = Vector256.Create(factor);
        for (; i + 16 <= count; i += 16)
        {
            // The packing works within each half of a register, and the permutation puts the quarters in order.
            Vector256<short> packed = Avx2.PackSignedSaturate(
                Avx.ConvertToVector256Int32(Vector256.Load(from + i) * eight),
                Avx.ConvertToVector256Int32(Vector256.Load(from + i + 8) * eight)
            );
            Avx2.Permute4x64(packed.AsInt64(), 0b11_01_10_00).AsInt16().Store(to + i);
        }

        if (i < count)
        {
            Vector256<int> last = Avx.ConvertToVector256Int32(Vector256.Load(from + i) * eight);
            Sse2.PackSignedSaturate(last.GetLower(), last.GetUpper()).Store(to + i);
        }
    }

    /// <summary>The Euclidean norm, kept above 0 so that it can divide.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Norm(float* values, int count, float leastSquares)
    {
        // Two sums, so that each multiply-add need not wait for the one before.
        V a = Vector512.Create(leastSquares),
            b = default;
        int i = 0;
        for (; i + 32 <= count; i += 32)
        {
            a = Vector512.MultiplyAddEstimate(Vector512.Load(values + i), Vector512.Load(values + i), a);
            b = Vector512.MultiplyAddEstimate(Vector512.Load(values + i + 16), Vector512.Load(values + i + 16), b);
        }

        a += b;
        Vector256<float> sum = a.GetLower() + a.GetUpper();
        for (; i < count; i += 8)
        {
            sum = Vector256.MultiplyAddEstimate(Vector256.Load(values + i), Vector256.Load(values + i), sum);
        }

        return MathF.Sqrt(Vector256.Sum(sum));
    }
}
