using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Kernels;

/// <summary>Runs a trained <see cref="Torch.ResidualStack"/>, with each block's three layers fused over a tile.</summary>
/// <param name="arithmetic"><see cref="Finish.Fix"/> for fixed point.</param>
internal sealed class ResidualBlocks(TensorArchive model, string name, int width, int blocks, Finish arithmetic = Finish.Store)
{
    private readonly (float[] Mix, Dense Expand, Dense Reduce)[] _blocks =
    [
        .. Enumerable
            .Range(0, blocks)
            .Select(i =>
                (
                    model.Values($"{name}.{i}.mix.weight", 9, width),
                    new Dense(model, $"{name}.{i}.expand", width, 2 * width),
                    new Dense(model, $"{name}.{i}.reduce", 2 * width, width)
                )
            ),
    ];

    /// <summary>Disposes of its input, and returns the output.</summary>
    public Plane Apply(Plane x)
    {
        foreach (var (mix, expand, reduce) in _blocks)
        {
            using Plane input = x;
            Plane output = x = new Plane(input.Rows, input.Columns, width);
            Tiles.For(input.Positions, (first, count) =>
            {
                using var hidden = new Rented<float>(count * 2 * width);
                Span<float> tile = output.At(first, count);
                for (int i = 0; i < count; i++)
                {
                    Mix(input, first + i, mix, tile.Slice(i * width, width));
                }

                expand.Apply(tile, hidden.Span, Finish.Relu | arithmetic);
                input.At(first, count).CopyTo(tile);
                reduce.Apply(hidden.Span, tile, Finish.Add | arithmetic);
            });
        }

        return x;
    }

    private void Mix(Plane input, int position, float[] weights, Span<float> destination)
    {
        var (row, column) = Math.DivRem(position, input.Columns);
        var sums = MemoryMarshal.Cast<float, Vector512<float>>(destination);
        var taps = MemoryMarshal.Cast<float, Vector512<float>>(weights.AsSpan());
        var values = MemoryMarshal.Cast<float, Vector512<float>>(input.Data.Span);
        int top = row > 0 ? -1 : 0,
            bottom = row < input.Rows - 1 ? 1 : 0,
            left = column > 0 ? -1 : 0,
            right = column < input.Columns - 1 ? 1 : 0;
        for (int v = 0; v < sums.Length; v++)
        {
            Vector512<float> sum = default;
            for (int dy = top; dy <= bottom; dy++)
            {
                for (int dx = left; dx <= right; dx++)
                {
                    sum = Vector512.MultiplyAddEstimate(
                        values[((position + (dy * input.Columns) + dx) * sums.Length) + v],
                        taps[(((3 * dy) + dx + 4) * sums.Length) + v],
                        sum
                    );
                }
            }

            sums[v] = arithmetic == Finish.Fix ? FixedPoint.Round(sum) : sum;
        }
    }
}
