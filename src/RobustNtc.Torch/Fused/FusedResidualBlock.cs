using System.Runtime.Intrinsics;
using static TorchSharp.torch;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>y = x + W₂·relu(W₁·depthwise3×3(x)) with every activation clamped to ±bound, and its gradients.</summary>
internal static unsafe class FusedResidualBlock
{
    private const int ChunkRows = 192;

    /// <param name="parameters">The depthwise weights [9, width], then W₁, b₁, W₂ and b₂, in one vector.</param>
    public static Tensor Apply(Tape tape, Tensor x, Tensor parameters, float bound)
    {
        x = x.contiguous();
        int pictures = (int)x.shape[0],
            columns = (int)x.shape[2],
            positions = (int)x.shape[1] * columns,
            width = (int)x.shape[3];
        Tensor y = empty(x.shape);
        Matrix input = Matrix.Of(x),
            output = Matrix.Of(y),
            mixed = Matrix.Of(empty(x.shape)),
            hidden = Matrix.Of(empty(input.Rows, 2 * width));
        var (depthwise, expand, reduce) = Split(Matrix.Of(parameters).Data, width);
        Gemm gemm = tape.Gemm;
        var workers = new Workers(pictures);
        workers.Run(
            (_, firstPicture, endPicture) =>
            {
                for (int picture = firstPicture; picture < endPicture; picture++)
                {
                    Depthwise.Convolve(Picture(input, picture), columns, depthwise, Picture(mixed, picture));
                }

                for (int first = firstPicture * positions; first < endPicture * positions; first += ChunkRows)
                {
                    int count = Math.Min(ChunkRows, (endPicture * positions) - first);
                    Matrix m = mixed.RowRange(first, count),
                        h = hidden.RowRange(first, count),
                        result = output.RowRange(first, count);
                    Clamp(m, null, -bound, bound);
                    gemm.Multiply(m, expand.RowRange(0, width), h);
                    Clamp(h, expand[width], 0, bound);
                    input.RowRange(first, count).CopyTo(result);
                    gemm.MultiplyAdd(h, reduce.RowRange(0, 2 * width), result);
                    Clamp(result, reduce[2 * width], -bound, bound);
                }
            }
        );
        return tape.Record(y, [x, parameters], Backward);

        Matrix Picture(Matrix all, int picture) => all.RowRange(picture * positions, positions);

        Tensor?[] Backward(Tensor gradient)
        {
            Tensor dx = empty(x.shape),
                sums = workers.Accumulators(parameters.shape);
            Matrix dy = Matrix.Of(gradient),
                dInput = Matrix.Of(dx),
                dParameters = Matrix.Of(sums);
            workers.Run(
                (worker, firstPicture, endPicture) =>
                {
                    using var scratch = new Scratch();
                    var (dDepthwise, dExpand, dReduce) = Split(dParameters[worker], width);
                    Matrix expandBack = scratch.Take(2 * width, width),
                        reduceBack = scratch.Take(width, 2 * width),
                        dHidden = scratch.Take(ChunkRows, 2 * width);
                    expand.RowRange(0, width).Transposed.CopyTo(expandBack);
                    reduce.RowRange(0, 2 * width).Transposed.CopyTo(reduceBack);

                    // The gradient of the depthwise layer's output takes the place of that output.
                    for (int first = firstPicture * positions; first < endPicture * positions; first += ChunkRows)
                    {
                        int count = Math.Min(ChunkRows, (endPicture * positions) - first);
                        Matrix m = mixed.RowRange(first, count),
                            h = hidden.RowRange(first, count),
                            g = dInput.RowRange(first, count),
                            dh = dHidden.RowRange(0, count);
                        Unclamp(dy.RowRange(first, count), output.RowRange(first, count), -bound, bound, g);
                        gemm.MultiplyAdd(h.Transposed, g, dReduce.RowRange(0, 2 * width));
                        RowMath.Sum(g, dReduce[2 * width]);
                        gemm.Multiply(g, reduceBack, dh);
                        Unclamp(dh, h, 0, bound, dh);
                        gemm.MultiplyAdd(m.Transposed, dh, dExpand.RowRange(0, width));
                        RowMath.Sum(dh, dExpand[width]);
                        var dm = new Matrix(h.Data, count, width);
                        gemm.Multiply(dh, expandBack, dm);
                        Unclamp(dm, m, -bound, bound, m);
                    }

                    for (int picture = firstPicture; picture < endPicture; picture++)
                    {
                        Depthwise.Backward(
                            Picture(input, picture),
                            columns,
                            depthwise,
                            Picture(mixed, picture),
                            Picture(dInput, picture),
                            dDepthwise
                        );
                    }
                }
            );
            return [dx, workers.Total(sums)];
        }
    }

    /// <summary>A layer's bias is its last row.</summary>
    private static (Matrix Depthwise, Matrix Expand, Matrix Reduce) Split(float* data, int width)
    {
        var depthwise = new Matrix(data, 9, width);
        var expand = new Matrix(depthwise[9], width + 1, 2 * width);
        return (depthwise, expand, new Matrix(expand[width + 1], (2 * width) + 1, width));
    }

    /// <summary>Adds a bias, if there is one, and clamps in place.</summary>
    private static void Clamp(Matrix x, float* bias, float lowest, float highest)
    {
        V low = Vector512.Create(lowest),
            high = Vector512.Create(highest);
        for (nint row = 0, vectors = x.Columns / V.Count; row < x.Rows; row++)
        {
            V* values = (V*)x[row];
            for (nint i = 0; i < vectors; i++)
            {
                values[i] = Vector512.MinNative(
                    Vector512.MaxNative(bias is null ? values[i] : values[i] + ((V*)bias)[i], low),
                    high
                );
            }
        }
    }

    /// <summary>A clamp's gradient: zero where its output is at a limit. The matrices are contiguous.</summary>
    private static void Unclamp(Matrix gradient, Matrix clamped, float lowest, float highest, Matrix destination)
    {
        V low = Vector512.Create(lowest),
            high = Vector512.Create(highest);
        V* from = (V*)gradient.Data,
            values = (V*)clamped.Data,
            to = (V*)destination.Data;
        for (nint i = 0, count = gradient.Rows * gradient.Columns / V.Count; i < count; i++)
        {
            to[i] = Vector512.ConditionalSelect(
                Vector512.GreaterThan(values[i], low) & Vector512.LessThan(values[i], high),
                from[i],
                V.Zero
            );
        }
    }
}
