using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>Which positions a convolution joins, along one axis.</summary>
/// <param name="Taps">The kernel's side. It is centred, with zeros beyond the edge.</param>
/// <param name="Up">A transposed convolution, which has <paramref name="Stride"/> outputs for each input.</param>
internal sealed record Axis(int Taps, int Stride = 1, bool Up = false)
{
    public int Outputs(int inputs) => Up ? inputs * Stride : (inputs + Stride - 1) / Stride;

    /// <summary>The input and output positions that one tap joins.</summary>
    public IEnumerable<(int Input, int Output)> Pairs(int tap, int inputs) =>
        from coarse in Enumerable.Range(0, Up ? inputs : Outputs(inputs))
        let fine = (coarse * Stride) + tap - (Taps / 2)
        where fine >= 0 && fine < (Up ? Outputs(inputs) : inputs)
        select Up ? (coarse, fine) : (fine, coarse);
}

/// <summary>A convolution on [batch, row, column, channel] as one matrix product for each tap, and its gradients.</summary>
/// <remarks>Only positions inside the plane are multiplied, which on a plane of 2×2 or 4×4 is a small share of the taps.</remarks>
internal sealed unsafe class FusedConvolution(Axis down, Axis across)
{
    private const int ChunkRows = 192;

    private Layout? _last;

    /// <param name="weight">[tap, input, output], with the taps row by row.</param>
    public Tensor Apply(Tape tape, Tensor x, Tensor weight, Tensor bias)
    {
        x = x.contiguous();
        Layout layout = LayoutFor((int)x.shape[0], (int)x.shape[1], (int)x.shape[2]);
        Tensor y = empty(x.shape[0], down.Outputs(layout.Rows), across.Outputs(layout.Columns), weight.shape[2]);
        Matrix input = Matrix.Of(x),
            w = Matrix.Of(weight),
            output = Matrix.Of(y);
        int inputs = input.Columns,
            outputs = output.Columns;
        RowMath.Fill(output, Matrix.Of(bias).Data);
        Gemm gemm = tape.Gemm;
        var workers = new Workers(layout.Groups.Length);
        ForRuns(
            (_, run, narrow, wide) =>
            {
                RowMath.Gather(input, run.Inputs, narrow);
                gemm.Multiply(narrow, w.RowRange(run.Tap * inputs, inputs), wide);
                RowMath.ScatterAdd(wide, run.Outputs, output);
            }
        );
        return tape.Record(y, [x, weight, bias], Backward);

        // The work gets room for the run's inputs and for its outputs.
        void ForRuns(Action<int, Run, Matrix, Matrix> work) =>
            workers.Run(
                (worker, first, end) =>
                {
                    using var scratch = new Scratch();
                    Matrix from = scratch.Take(ChunkRows, inputs),
                        to = scratch.Take(ChunkRows, outputs);
                    foreach (Run run in layout.Groups[first..end].SelectMany(runs => runs))
                    {
                        work(worker, run, from.RowRange(0, run.Inputs.Length), to.RowRange(0, run.Inputs.Length));
                    }
                }
            );

        Tensor?[] Backward(Tensor gradient)
        {
            Tensor dx = zeros(x.shape),
                weightSums = workers.Accumulators(weight.shape),
                db = zeros(outputs);
            Matrix dy = Matrix.Of(gradient),
                dInput = Matrix.Of(dx),
                dw = Matrix.Of(weightSums),
                back = Matrix.Of(weight.detach().mT.contiguous());
            RowMath.Sum(dy, Matrix.Of(db).Data);
            ForRuns(
                (worker, run, narrow, wide) =>
                {
                    RowMath.Gather(input, run.Inputs, narrow);
                    RowMath.Gather(dy, run.Outputs, wide);
                    gemm.MultiplyAdd(narrow.Transposed, wide, dw.RowRange((worker * w.Rows) + (run.Tap * inputs), inputs));
                    gemm.Multiply(wide, back.RowRange(run.Tap * outputs, outputs), narrow);
                    RowMath.ScatterAdd(narrow, run.Inputs, dInput);
                }
            );
            return [dx, workers.Total(weightSums), db];
        }
    }

    private Layout LayoutFor(int batch, int rows, int columns)
    {
        if (_last is { } last && (last.Batch, last.Rows, last.Columns) == (batch, rows, columns))
        {
            return last;
        }

        // A group is whole pictures, so that no two workers add to one position.
        int outputColumns = across.Outputs(columns),
            outputPositions = down.Outputs(rows) * outputColumns;
        int perGroup = Math.Max(1, 4 * ChunkRows / Math.Max(rows * columns, outputPositions));
        (int Input, int Output)[][] taps = [.. Enumerable.Range(0, down.Taps * across.Taps).Select(PairsOf)];
        Run[][] groups = [.. Enumerable.Range(0, batch).Chunk(perGroup).Select(RunsOf)];
        return _last = new Layout(batch, rows, columns, groups);

        (int, int)[] PairsOf(int tap) =>
            [
                .. from row in down.Pairs(tap / across.Taps, rows)
                from column in across.Pairs(tap % across.Taps, columns)
                select ((row.Input * columns) + column.Input, (row.Output * outputColumns) + column.Output),
            ];

        Run[] RunsOf(int[] pictures)
        {
            List<Run> runs = [];
            foreach (var (tap, pairs) in taps.Index())
            {
                var inputs = new int[pictures.Length * pairs.Length];
                var outputs = new int[inputs.Length];
                for (int i = 0; i < inputs.Length; i++)
                {
                    var (picture, pair) = Math.DivRem(i, pairs.Length);
                    inputs[i] = (pictures[picture] * rows * columns) + pairs[pair].Input;
                    outputs[i] = (pictures[picture] * outputPositions) + pairs[pair].Output;
                }

                runs.AddRange(inputs.Chunk(ChunkRows).Zip(outputs.Chunk(ChunkRows), (from, to) => new Run(tap, from, to)));
            }

            return [.. runs];
        }
    }

    /// <summary>Positions that one tap joins, counted through the whole batch.</summary>
    private sealed record Run(int Tap, int[] Inputs, int[] Outputs);

    private sealed record Layout(int Batch, int Rows, int Columns, Run[][] Groups);
}
