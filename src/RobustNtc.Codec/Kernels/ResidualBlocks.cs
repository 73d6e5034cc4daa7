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
            Tiles.For(input.Positions, (first, count) =>
            {
                using var hidden = new Rented<float>(count * 2 * width);
                Span<float> tile = output.At(first, count);
                for (int done = 0, run; done < count; done += run)
                {
                    var (row, column) = Math.DivRem(first + done, input.Columns);
                    run = Math.Min(count - done, input.Columns - column);
                    Depthwise(Row(row - 1), Row(row), Row(row + 1), column, depthwise, tile.Slice(done * width, run * width));
                }

                Mix(expand, reduce, input.At(first, count), hidden.Span, tile);
            });

            Span<float> Row(int row) => row < 0 || row >= input.Rows ? [] : input.At(row * input.Columns, input.Columns);
        }

        return x;
    }

    /// <summary>Runs the blocks on a band of a plane that is never held whole: each block keeps three rows of its input.</summary>
    /// <param name="runsOf">The positions of a row to work on. The others count as zeros, like those beyond the edge.</param>
    /// <param name="produce">Fills those of a row of the input. It is asked in order, and for one row beyond each edge of the band for each block.</param>
    /// <param name="consume">Takes a row of the output.</param>
    public void Stream(
        int rows,
        int columns,
        (int First, int Count) band,
        Func<int, List<(int First, int Count)>> runsOf,
        Action<int, Span<float>> produce,
        Action<int, Span<float>> consume
    )
    {
        using var rings = new Rented<float>(((3 * blocks) + 1) * columns * width);
        using var hidden = new Rented<float>(Tiles.Positions * 2 * width);
        int end = band.First + band.Count;
        for (int newest = band.First - blocks; newest < end + blocks; newest++)
        {
            if (Row(0, newest) is { IsEmpty: false } input)
            {
                ClearBetween(runsOf(newest), input);
                produce(newest, input);
            }

            // Each block runs one row behind the one before.
            for (
                int block = 0, row = newest - 1;
                block < blocks && row >= Math.Max(0, band.First - (blocks - 1 - block));
                block++, row--
            )
            {
                var (depthwise, expand, reduce) = _blocks[block];
                List<(int First, int Count)> runs = row < rows ? runsOf(row) : [];
                ClearBetween(runs, Row(block + 1, row));
                foreach (var (first, count) in runs)
                {
                    for (int column = first; column < first + count; column += Tiles.Positions)
                    {
                        Range run = (column * width)..(Math.Min(first + count, column + Tiles.Positions) * width);
                        Span<float> tile = Row(block + 1, row)[run];
                        Depthwise(Row(block, row - 1), Row(block, row), Row(block, row + 1), column, depthwise, tile);
                        Mix(expand, reduce, Row(block, row)[run], hidden.Span, tile);
                    }
                }
            }

            if (newest - blocks >= band.First)
            {
                consume(newest - blocks, Row(blocks, newest - blocks));
            }
        }

        Span<float> Row(int stage, int row) =>
            row < 0 || row >= rows ? [] : rings.At((3 * stage) + (stage < blocks ? row % 3 : 0), 1, columns * width);
    }

    private void ClearBetween(List<(int First, int Count)> runs, Span<float> row)
    {
        int end = 0;
        foreach (var (first, count) in runs)
        {
            row[(end * width)..(first * width)].Clear();
            end = first + count;
        }

        row[(end * width)..].Clear();
    }

    /// <param name="tile">Holds the depthwise convolution, and takes the block's output.</param>
    private void Mix(Dense expand, Dense reduce, ReadOnlySpan<float> input, Span<float> hidden, Span<float> tile)
    {
        expand.Apply(tile, hidden, Finish.Relu | arithmetic);
        input.CopyTo(tile);
        reduce.Apply(hidden[..(2 * tile.Length)], tile, Finish.Add | arithmetic);
    }

    /// <summary>The depthwise 3×3 convolution on a run of positions in one row, with zeros beyond the edge.</summary>
    /// <remarks>For each vector of channels, the kernel and the window that slides along the row stay in registers.</remarks>
    /// <param name="above">A whole row; empty beyond the edge.</param>
    private unsafe void Depthwise(
        ReadOnlySpan<float> above,
        ReadOnlySpan<float> middle,
        ReadOnlySpan<float> below,
        int column,
        float[] weights,
        Span<float> destination
    )
    {
        int count = destination.Length / width,
            following = (middle.Length / width) - column - 1;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(count, following + 1);

        // A row beyond the edge is read from the middle one, under weights of zero.
        fixed (
            float* top = above.IsEmpty ? middle : above,
                values = middle,
                bottom = below.IsEmpty ? middle : below,
                kernel = weights,
                sums = destination
        )
        {
            var run = new Run
            {
                Width = width,
                Up = top - values,
                Down = bottom - values,
                Count = count,
                Following = following,
                IsFirst = column == 0,
            };
            if (Vector512.IsHardwareAccelerated)
            {
                Slide<Floats512, V>(run, values + (column * width), kernel, sums);
            }
            else if (Vector256.IsHardwareAccelerated)
            {
                Slide<Floats256, Vector256<float>>(run, values + (column * width), kernel, sums);
            }
            else
            {
                Slide<Floats128, Vector128<float>>(run, values + (column * width), kernel, sums);
            }

            for (V* at = (V*)sums, end = (V*)(sums + destination.Length); arithmetic == Finish.Fix && at < end; at++)
            {
                *at = FixedPoint.Round(*at);
            }
        }
    }

    private static unsafe void Slide<TLanes, T>(in Run run, float* values, float* kernel, float* sums)
        where TLanes : IFloatLanes<T>
        where T : unmanaged
    {
        nint lanes = sizeof(T) / sizeof(float),
            step = run.Width / lanes,
            up = (nint)run.Up / lanes,
            down = (nint)run.Down / lanes;
        for (nint v = 0; v < step; v++)
        {
            T* w = (T*)kernel + v,
                x = (T*)values + v,
                to = (T*)sums + v;
            T w0 = up == 0 ? default : w[0],
                w1 = up == 0 ? default : w[step],
                w2 = up == 0 ? default : w[2 * step];
            T w3 = w[3 * step],
                w4 = w[4 * step],
                w5 = w[5 * step];
            T w6 = down == 0 ? default : w[6 * step],
                w7 = down == 0 ? default : w[7 * step],
                w8 = down == 0 ? default : w[8 * step];

            // What the last two columns have added to the next output, and what the last has added to the one after.
            T next = run.IsFirst ? default : Column(x[up - step], x[-step], x[down - step], w0, w3, w6, default),
                later = Column(x[up], *x, x[down], w0, w3, w6, default);
            next = Column(x[up], *x, x[down], w1, w4, w7, next);
            for (int left = Math.Min(run.Count, run.Following); left > 0; left--, to += step)
            {
                x += step;
                T a = x[up],
                    b = *x,
                    c = x[down];
                *to = Column(a, b, c, w2, w5, w8, next);
                next = Column(a, b, c, w1, w4, w7, later);
                later = Column(a, b, c, w0, w3, w6, default);
            }

            if (run.Count > run.Following)
            {
                *to = next;
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static T Column(T a, T b, T c, T top, T middle, T bottom, T sum) =>
            TLanes.MultiplyAdd(a, top, TLanes.MultiplyAdd(b, middle, TLanes.MultiplyAdd(c, bottom, sum)));
    }

    /// <summary>Where a run's inputs lie, in floats.</summary>
    private struct Run
    {
        public nint Width;
        public long Up,
            Down;

        /// <summary>The run's positions, and those after its first in the row.</summary>
        public int Count,
            Following;
        public bool IsFirst;
    }
}
