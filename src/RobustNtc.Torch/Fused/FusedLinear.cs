using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>y = x·W + b over the last axis, and its gradients.</summary>
internal static unsafe class FusedLinear
{
    // So many rows of a layer's input and output stay in the second-level cache.
    private const int ChunkRows = 192;

    /// <param name="weight">[input, output].</param>
    public static Tensor Apply(Tape tape, Tensor x, Tensor weight, Tensor bias)
    {
        x = x.contiguous();
        weight = weight.contiguous();
        Tensor y = empty([.. x.shape[..^1], weight.shape[1]]);
        Matrix input = Matrix.Of(x),
            w = Matrix.Of(weight),
            b = Matrix.Of(bias),
            output = Matrix.Of(y);
        Gemm gemm = tape.Gemm;
        var workers = new Workers((input.Rows + ChunkRows - 1) / ChunkRows);
        ForChunks(
            (_, first, count) =>
            {
                gemm.Multiply(input.RowRange(first, count), w, output.RowRange(first, count));
                RowMath.AddToEach(output.RowRange(first, count), b.Data);
            }
        );
        return tape.Record(y, [x, weight, bias], Backward);

        void ForChunks(Action<int, int, int> work) =>
            workers.Run(
                (worker, firstChunk, endChunk) =>
                {
                    for (int first = firstChunk * ChunkRows; first < endChunk * ChunkRows; first += ChunkRows)
                    {
                        work(worker, first, Math.Min(ChunkRows, input.Rows - first));
                    }
                }
            );

        Tensor?[] Backward(Tensor gradient)
        {
            Tensor? dx = x.requires_grad ? empty(x.shape) : null;
            Tensor weightSums = workers.Accumulators(weight.shape),
                biasSums = workers.Accumulators(bias.shape);
            Matrix dy = Matrix.Of(gradient),
                dw = Matrix.Of(weightSums),
                db = Matrix.Of(biasSums);
            Matrix dInput = dx is null ? default : Matrix.Of(dx),
                back = dx is null ? default : Matrix.Of(weight.detach().t().contiguous());
            ForChunks(
                (worker, first, count) =>
                {
                    Matrix rows = dy.RowRange(first, count);
                    gemm.MultiplyAdd(input.RowRange(first, count).Transposed, rows, dw.RowRange(worker * w.Rows, w.Rows));
                    RowMath.Sum(rows, db[worker]);
                    if (dx is not null)
                    {
                        gemm.Multiply(rows, back, dInput.RowRange(first, count));
                    }
                }
            );
            return [dx, workers.Total(weightSums), workers.Total(biasSums)];
        }
    }

    /// <summary>A batch of matrix products without gradients, on whichever device holds the factors.</summary>
    public static Tensor Product(this Tensor a, Tensor b)
    {
        if (a.device_type != TorchSharp.DeviceType.CPU)
        {
            return a.bmm(b);
        }

        int rows = (int)a.shape[1],
            depth = (int)a.shape[2];
        Tensor product = empty(a.shape[0], rows, b.shape[2]);
        bool transposed = !a.is_contiguous();
        Matrix left = Matrix.Of(transposed ? a.mT.contiguous() : a),
            right = Matrix.Of(b.contiguous()),
            result = Matrix.Of(product);
        for (int i = 0; i < a.shape[0]; i++)
        {
            Matrix factor = transposed ? left.RowRange(i * depth, depth).Transposed : left.RowRange(i * rows, rows);
            Gemm.Exact.Multiply(factor, right.RowRange(i * depth, depth), result.RowRange(i * rows, rows));
        }

        return product;
    }
}
