using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Storage;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>
/// Runs blocks of x + W₂·relu(W₁·depthwise3×3(x)). A block's three layers run together on a tile of positions, which stays in the
/// cache.
/// </summary>
/// <param name="arithmetic"><see cref="Finish.Fix"/> for fixed point.</param>
internal sealed class ResidualBlocks(TensorArchive model, string name, int width, int blocks, Finish arithmetic = Finish.Store)
{
    private readonly float[] _zeros = new float[width];
    private readonly (float[] Depthwise, Dense Expand, Dense Reduce)[] _blocks =
    [
        .. Enumerable
            .Range(0, blocks)
            .Select(i =>
                (
                    model.Values($"{name}.{i}.mix.weight", 9, width),
                    Dense.Load(model, $"{name}.{i}.expand", width, 2 * width),
                    Dense.Load(model, $"{name}.{i}.reduce", 2 * width, width)
                )
            ),
    ];

    /// <summary>Disposes of its input, and returns the output.</summary>
    public Plane Apply(Plane x)
    {
        foreach (var (depthwise, expand, reduce) in _blocks)
        {
            using Plane input = x;
            var output = new Plane(input.Rows, input.Columns, width);
            x = output;
            Tiles.For(
                input.Positions,
                (first, count) =>
                {
                    using var hidden = new Rented<float>(count * 2 * width);
                    Span<float> tile = output.At(first, count);
                    for (int i = 0; i < count; i++)
                    {
                        Depthwise(input, first + i, depthwise, tile.Slice(i * width, width));
                    }

                    expand.Apply(tile, hidden.Span, Finish.Relu | arithmetic);
                    input.At(first, count).CopyTo(tile);
                    reduce.Apply(hidden.Span, tile, Finish.Add | arithmetic);
                }
            );
        }

        return x;
    }

    /// <summary>The depthwise 3×3 convolution at one position, with zeros beyond the edge.</summary>
    private unsafe void Depthwise(Plane input, int position, float[] weights, Span<float> destination)
    {
        var (row, column) = Math.DivRem(position, input.Columns);
        float** taps = stackalloc float*[9];
        fixed (
            float* values = input.Data.Span,
                zeros = _zeros,
                depthwise = weights,
                sums = destination
        )
        {
            for (int dy = -1, tap = 0; dy <= 1; dy++)
            {
                for (int dx = -1; dx <= 1; dx++)
                {
                    bool inside = (uint)(row + dy) < input.Rows && (uint)(column + dx) < input.Columns;
                    taps[tap++] = inside ? values + ((position + (dy * input.Columns) + dx) * (nint)width) : zeros;
                }
            }

            for (nint i = 0, stride = width; i < stride; i += V.Count)
            {
                V sum =
                    Row(taps, i, depthwise + i, stride)
                    + Row(taps + 3, i, depthwise + (3 * stride) + i, stride)
                    + Row(taps + 6, i, depthwise + (6 * stride) + i, stride);
                (arithmetic == Finish.Fix ? FixedPoint.Round(sum) : sum).Store(sums + i);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static V Row(float** taps, nint i, float* weights, nint stride)
        {
            V sum = Vector512.Load(taps[0] + i) * Vector512.Load(weights);
            sum = Vector512.MultiplyAddEstimate(Vector512.Load(taps[1] + i), Vector512.Load(weights + stride), sum);
            return Vector512.MultiplyAddEstimate(Vector512.Load(taps[2] + i), Vector512.Load(weights + (2 * stride)), sum);
        }
    }
}
