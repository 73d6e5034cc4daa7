using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>A 1-D convolution with an ELU, on [line, 1, position, channel], and its gradients.</summary>
/// <remarks>
/// With channels last, a position's taps lie side by side. So a line with zeros at both ends is already the im2col matrix, if its
/// rows are taken to overlap.
/// </remarks>
internal static unsafe class FusedLineConvolution
{
    /// <param name="weight">[tap, input, output]. A line's outputs must fill whole 16-float vectors.</param>
    public static Tensor Apply(Tape tape, Tensor x, Tensor weight, Tensor bias)
    {
        x = x.contiguous();
        int lines = (int)x.shape[0],
            length = (int)x.shape[2],
            taps = (int)weight.shape[0],
            inputs = (int)weight.shape[1],
            outputs = (int)weight.shape[2];
        Tensor y = empty(lines, 1, length, outputs);
        Matrix input = Matrix.Of(x),
            output = Matrix.Of(y),
            w = InLanes(weight),
            b = InLanes(bias);
        var workers = new Workers(lines);
        workers.Run(
            (_, first, end) =>
            {
                using var scratch = new Scratch();
                Matrix padded = scratch.Take(length + taps - 1, inputs),
                    sums = scratch.Take(length, w.Columns);
                for (int line = first; line < end; line++)
                {
                    Gemm.Exact.Multiply(Windows(Line(input, line), padded), w, sums);
                    RowMath.AddToEach(sums, b.Data);
                    Activations.Elu(sums);
                    sums.ColumnRange(0, outputs).CopyTo(Line(output, line));
                }
            }
        );
        return tape.Record(y, [x, weight, bias], Backward);

        Matrix Line(Matrix all, int line) => all.RowRange(line * length, length);

        Matrix Windows(Matrix line, Matrix padded)
        {
            line.CopyTo(padded.RowRange(taps / 2, length));
            return new Matrix(padded.Data, length, taps * line.Columns, line.Columns);
        }

        // The input's gradient is the output's, convolved with the reversed and transposed kernel.
        Tensor?[] Backward(Tensor gradient)
        {
            Tensor dx = empty(x.shape),
                weightSums = workers.Accumulators(taps, inputs, w.Columns),
                biasSums = workers.Accumulators(w.Columns);
            Matrix dy = Matrix.Of(gradient),
                dInput = Matrix.Of(dx),
                dw = Matrix.Of(weightSums),
                db = Matrix.Of(biasSums),
                back = InLanes(weight.detach().flip(0).mT);
            workers.Run(
                (worker, first, end) =>
                {
                    using var scratch = new Scratch();
                    Matrix paddedInput = scratch.Take(length + taps - 1, inputs),
                        paddedSlope = scratch.Take(length + taps - 1, outputs);
                    Matrix slope = scratch.Take(length, w.Columns),
                        sums = scratch.Take(length, back.Columns);
                    for (int line = first; line < end; line++)
                    {
                        Matrix slopeWindows = Windows(Line(dy, line), paddedSlope),
                            unpadded = paddedSlope.RowRange(taps / 2, length);
                        Activations.EluBackward(Line(output, line), unpadded);
                        unpadded.CopyTo(slope);
                        RowMath.Sum(slope, db[worker]);
                        Gemm.Exact.MultiplyAdd(
                            Windows(Line(input, line), paddedInput).Transposed,
                            slope,
                            dw.RowRange(worker * w.Rows, w.Rows)
                        );
                        Gemm.Exact.Multiply(slopeWindows, back, sums);
                        sums.ColumnRange(0, inputs).CopyTo(Line(dInput, line));
                    }
                }
            );
            return [dx, workers.Total(weightSums).narrow(2, 0, outputs), workers.Total(biasSums).narrow(0, 0, outputs)];
        }
    }

    /// <summary>A copy whose last axis is filled up to whole vectors with zeros.</summary>
    private static Matrix InLanes(Tensor weights)
    {
        Matrix from = Matrix.Of(weights.detach().contiguous()),
            to = Matrix.Of(zeros(from.Rows, RowMath.Lanes(from.Columns)));
        from.CopyTo(to);
        return to;
    }
}
