using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>Layer normalisation of each row, y = g·x̂ + b with x̂ = (x − mean)/√(variance + ε), for whole 16-float vectors.</summary>
/// <remarks>A matrix named affine has g and b as its two rows.</remarks>
internal static unsafe class RowNorm
{
    // libtorch's.
    private const float Epsilon = 1e-5f;

    public static void Forward(Matrix x, Matrix affine, Matrix y)
    {
        V* gain = (V*)affine[0],
            bias = (V*)affine[1];
        for (nint row = 0, vectors = x.Columns / V.Count; row < x.Rows; row++)
        {
            V* from = (V*)x[row],
                to = (V*)y[row];
            Moments(from, vectors, out V mean, out V scale);
            for (nint i = 0; i < vectors; i++)
            {
                to[i] = Vector512.MultiplyAddEstimate((from[i] - mean) * scale, gain[i], bias[i]);
            }
        }
    }

    /// <summary>With u = g·dy, adds (u − mean(u) − x̂·mean(u·x̂))/√(variance + ε) to dx, and the gradients of g and b to theirs.</summary>
    public static void Backward(Matrix x, Matrix affine, Matrix dy, Matrix dx, Matrix dAffine)
    {
        V* gain = (V*)affine[0],
            dGain = (V*)dAffine[0],
            dBias = (V*)dAffine[1];
        for (nint row = 0, vectors = x.Columns / V.Count; row < x.Rows; row++)
        {
            V* from = (V*)x[row],
                gradient = (V*)dy[row],
                to = (V*)dx[row];
            Moments(from, vectors, out V mean, out V scale);
            V plain = default,
                weighted = default;
            for (nint i = 0; i < vectors; i++)
            {
                V product = gradient[i] * (from[i] - mean) * scale;
                dGain[i] += product;
                dBias[i] += gradient[i];
                plain += gradient[i] * gain[i];
                weighted += product * gain[i];
            }

            plain = Vector512.Create(Vector512.Sum(plain) / x.Columns);
            weighted = Vector512.Create(Vector512.Sum(weighted) / x.Columns) * scale;
            for (nint i = 0; i < vectors; i++)
            {
                to[i] += ((gradient[i] * gain[i]) - plain - ((from[i] - mean) * weighted)) * scale;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Moments(V* row, nint vectors, out V mean, out V scale)
    {
        V sum = default,
            squares = default;
        for (nint i = 0; i < vectors; i++)
        {
            sum += row[i];
            squares = Vector512.MultiplyAddEstimate(row[i], row[i], squares);
        }

        float share = 1f / (vectors * V.Count),
            centre = Vector512.Sum(sum) * share;
        mean = Vector512.Create(centre);
        scale = Vector512.Create(1 / MathF.Sqrt(Math.Abs((Vector512.Sum(squares) * share) - (centre * centre)) + Epsilon));
    }
}
