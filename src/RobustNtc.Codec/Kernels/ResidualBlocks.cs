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
                    for (int done = 0, run; done < count; done += run)
                    {
                        run = Math.Min(count - done, input.Columns - ((first + done) % input.Columns));
                        Depthwise(input, first + done, run, depthwise, tile[(done * width)..]);
                    }

                    expand.Apply(tile, hidden.Span, Finish.Relu | arithmetic);
                    input.At(first, count).CopyTo(tile);
                    reduce.Apply(hidden.Span, tile, Finish.Add | arithmetic);
                },
                Tiles.Positions * Math.Max(1, 128 / width)
            );
        }

        return x;
    }

    /// <summary>The depthwise 3×3 convolution on a run of positions in one row, with zeros beyond the edge.</summary>
    /// <remarks>For each vector of channels, the kernel and the window that slides along the row stay in registers.</remarks>
    private unsafe void Depthwise(Plane input, int first, int count, float[] weights, Span<float> destination)
    {
        var (row, column) = Math.DivRem(first, input.Columns);
        nint step = width / V.Count;

        // A row beyond the edge is read from the middle one, under weights of zero.
        nint up = row > 0 ? -input.Columns * step : 0,
            down = row < input.Rows - 1 ? input.Columns * step : 0;
        V above = up == 0 ? V.Zero : V.One,
            below = down == 0 ? V.Zero : V.One;
        bool fix = arithmetic == Finish.Fix;
        fixed (
            float* values = input.At(first),
                kernel = weights,
                sums = destination[..(count * width)]
        )
        {
            for (nint v = 0; v < step; v++)
            {
                V* w = (V*)kernel + v,
                    x = (V*)values + v,
                    to = (V*)sums + v;
                V w0 = w[0] * above,
                    w1 = w[step] * above,
                    w2 = w[2 * step] * above,
                    w3 = w[3 * step],
                    w4 = w[4 * step],
                    w5 = w[5 * step];
                V w6 = w[6 * step] * below,
                    w7 = w[7 * step] * below,
                    w8 = w[8 * step] * below;

                // What the last two columns have added to the next output, and what the last has added to the one after.
                V next = column > 0 ? Column(x - step, up, down, w0, w3, w6, V.Zero) : V.Zero,
                    later = Column(x, up, down, w0, w3, w6, V.Zero);
                next = Column(x, up, down, w1, w4, w7, next);
                for (int left = count, inRow = input.Columns - column - 1; left > 0; left--, inRow--, to += step)
                {
                    V sum = next;
                    if (inRow > 0)
                    {
                        x += step;
                        sum = Column(x, up, down, w2, w5, w8, next);
                        next = Column(x, up, down, w1, w4, w7, later);
                        later = Column(x, up, down, w0, w3, w6, V.Zero);
                    }

                    *to = fix ? FixedPoint.Round(sum) : sum;
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static V Column(V* x, nint up, nint down, V top, V middle, V bottom, V sum) =>
            Vector512.MultiplyAddEstimate(
                x[up],
                top,
                Vector512.MultiplyAddEstimate(*x, middle, Vector512.MultiplyAddEstimate(x[down], bottom, sum))
            );
    }
}
