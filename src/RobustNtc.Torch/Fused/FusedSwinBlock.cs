using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>A whole Swin block and its gradients, a few windows at a time, so that its activations stay in the cache.</summary>
internal sealed unsafe class FusedSwinBlock : IDisposable
{
    private const int ChunkTokens = 192;
    private const float MaskedScore = -1e4f;

    private readonly Scratch _scratch = new();
    private readonly Gemm _gemm;
    private readonly SwinWindows _windows;
    private readonly WindowAttention _attention;
    private readonly Matrix _masks,
        _input,
        _normed,
        _hidden,
        _gradient;
    private readonly int[] _positions;

    /// <summary>One worker's buffers.</summary>
    private FusedSwinBlock(Gemm gemm, SwinWindows windows, int width, int heads)
    {
        _gemm = gemm;
        _windows = windows;
        int tokens = windows.Tokens;
        _positions = new int[WindowsPerChunk(windows) * tokens];
        _attention = new WindowAttention(_scratch, tokens, width, heads);
        _input = _scratch.Take(_positions.Length, width);
        _normed = _scratch.Take(_positions.Length, width);
        _gradient = _scratch.Take(_positions.Length, width);
        _hidden = _scratch.Take(_positions.Length, 4 * width);
        _masks = _scratch.Take(SwinWindows.Kinds * tokens, RowMath.Lanes(tokens));
        for (int kind = 1; kind < SwinWindows.Kinds && windows.ShiftDown + windows.ShiftAcross > 0; kind++)
        {
            int[] regions = [.. Enumerable.Range(0, tokens).Select(token => windows.RegionOf(kind, token))];
            for (int i = 0; i < tokens * tokens; i++)
            {
                var (key, query) = Math.DivRem(i, tokens);
                _masks[(kind * tokens) + key][query] = regions[key] == regions[query] ? 0 : MaskedScore;
            }
        }
    }

    /// <param name="parameters">All the weights in one vector, in the order of <see cref="Weights"/>.</param>
    public static Tensor Apply(Tape tape, Tensor x, Tensor parameters, SwinWindows windows, int heads)
    {
        x = x.contiguous();
        Tensor y = empty(x.shape);
        Matrix input = Matrix.Of(x),
            output = Matrix.Of(y);
        int width = input.Columns,
            perChunk = WindowsPerChunk(windows),
            chunks = (windows.Count + perChunk - 1) / perChunk,
            chunkTokens = perChunk * windows.Tokens;
        Gemm gemm = tape.Gemm;
        var workers = new Workers(chunks);
        var weights = new Weights(Matrix.Of(parameters).Data, width, heads, windows.Tokens);

        // Without a backward pass, each worker uses one chunk's room again and again.
        bool keeps = tape.IsRecording;
        Matrix kept = Matrix.Of(empty(keeps ? chunks : workers.Count, Saved.Widths * width * chunkTokens));
        workers.Run(
            (worker, first, end) =>
            {
                using var block = new FusedSwinBlock(gemm, windows, width, heads);
                for (int chunk = first; chunk < end; chunk++)
                {
                    block.Forward(chunk * perChunk, input, weights, SavedOf(chunk, keeps ? chunk : worker), output);
                }
            }
        );
        return tape.Record(y, [x, parameters], Backward);

        Saved SavedOf(int chunk, int slot) => new(kept[slot], Math.Min(chunkTokens, input.Rows - (chunk * chunkTokens)), width);

        Tensor?[] Backward(Tensor gradient)
        {
            Tensor dx = empty(x.shape),
                sums = workers.Accumulators(parameters.shape);
            Matrix dy = Matrix.Of(gradient),
                dInput = Matrix.Of(dx),
                dWeights = Matrix.Of(sums);
            using var scratch = new Scratch();
            var back = new Transposes(weights, scratch);
            workers.Run(
                (worker, first, end) =>
                {
                    using var block = new FusedSwinBlock(gemm, windows, width, heads);
                    var d = new Weights(dWeights[worker], width, heads, windows.Tokens);
                    Matrix wide = block._scratch.Take(chunkTokens, 4 * width);
                    for (int chunk = first; chunk < end; chunk++)
                    {
                        Saved saved = SavedOf(chunk, chunk);
                        ReadOnlySpan<int> positions = block.Load(chunk * perChunk, saved.Tokens, input);
                        RowMath.Gather(dy, positions, block._gradient);
                        block.MlpBackward(weights, back, saved, d, wide.RowRange(0, saved.Tokens));
                        block.AttentionBackward(
                            chunk * perChunk,
                            weights,
                            back,
                            saved,
                            d,
                            new Matrix(wide.Data, saved.Tokens, 3 * width)
                        );
                        RowMath.Scatter(block._gradient, positions, dInput);
                    }
                }
            );
            return [dx, workers.Total(sums)];
        }
    }

    public void Dispose() => _scratch.Dispose();

    private static int WindowsPerChunk(SwinWindows windows) => Math.Max(1, ChunkTokens / windows.Tokens);

    /// <summary>y = x·W + b, for a layer whose last row is b.</summary>
    private void Dense(Matrix x, Matrix layer, Matrix y)
    {
        _gemm.Multiply(x, layer.RowRange(0, x.Columns), y);
        RowMath.AddToEach(y, layer[x.Columns]);
    }

    /// <summary>Adds xᵀ·dy and Σ dy to a layer's gradient.</summary>
    private void DenseBackward(Matrix x, Matrix dy, Matrix dLayer)
    {
        _gemm.MultiplyAdd(x.Transposed, dy, dLayer.RowRange(0, x.Columns));
        RowMath.Sum(dy, dLayer[x.Columns]);
    }

    /// <summary>Gathers a chunk's tokens, and returns where they lie.</summary>
    private ReadOnlySpan<int> Load(int firstWindow, int tokens, Matrix x)
    {
        Span<int> positions = _positions.AsSpan(0, tokens);
        _windows.Locate(firstWindow, positions);
        RowMath.Gather(x, positions, _input);
        return positions;
    }

    private Matrix Mask(int window) => _masks.RowRange(_windows.KindOf(window) * _windows.Tokens, _windows.Tokens);

    private Matrix Window(Matrix chunk, int index) => chunk.RowRange(index * _windows.Tokens, _windows.Tokens);

    private void Forward(int firstWindow, Matrix x, Weights weights, Saved saved, Matrix y)
    {
        ReadOnlySpan<int> positions = Load(firstWindow, saved.Tokens, x);
        Matrix stream = _input.RowRange(0, saved.Tokens),
            normed = _normed.RowRange(0, saved.Tokens),
            hidden = _hidden.RowRange(0, saved.Tokens);
        RowNorm.Forward(stream, weights.AttentionNorm, normed);
        Dense(normed, weights.QueryKeyValue, saved.QueryKeyValue);
        for (int i = 0; i < saved.Tokens / _windows.Tokens; i++)
        {
            _attention.Forward(
                Window(saved.QueryKeyValue, i),
                weights.PositionBias,
                Mask(firstWindow + i),
                Window(saved.Attended, i)
            );
        }

        AddBranch(saved.Attended, weights.Project);
        stream.CopyTo(saved.Middle);
        RowNorm.Forward(stream, weights.MlpNorm, normed);
        Dense(normed, weights.Expand, saved.Expanded);
        Activations.Gelu(saved.Expanded, hidden);
        AddBranch(hidden, weights.Reduce);
        RowMath.Scatter(stream, positions, y);

        void AddBranch(Matrix from, Matrix layer)
        {
            _gemm.MultiplyAdd(from, layer.RowRange(0, from.Columns), stream);
            RowMath.AddToEach(stream, layer[from.Columns]);
        }
    }

    /// <summary>Carries the chunk's gradient from the block's output to the middle, between its two halves.</summary>
    private void MlpBackward(Weights weights, Transposes back, Saved saved, Weights d, Matrix dHidden)
    {
        Matrix gradient = _gradient.RowRange(0, saved.Tokens),
            normed = _normed.RowRange(0, saved.Tokens),
            hidden = _hidden.RowRange(0, saved.Tokens);
        _gemm.Multiply(gradient, back.Reduce, dHidden);
        Activations.GeluBackward(saved.Expanded, hidden, dHidden);
        DenseBackward(hidden, gradient, d.Reduce);
        RowNorm.Forward(saved.Middle, weights.MlpNorm, normed);
        DenseBackward(normed, dHidden, d.Expand);
        _gemm.Multiply(dHidden, back.Expand, normed);
        RowNorm.Backward(saved.Middle, weights.MlpNorm, normed, gradient, d.MlpNorm);
    }

    /// <summary>Carries it on from the middle to the input.</summary>
    private void AttentionBackward(int firstWindow, Weights weights, Transposes back, Saved saved, Weights d, Matrix dQkv)
    {
        Matrix gradient = _gradient.RowRange(0, saved.Tokens),
            input = _input.RowRange(0, saved.Tokens),
            spare = _normed.RowRange(0, saved.Tokens);
        DenseBackward(saved.Attended, gradient, d.Project);
        _gemm.Multiply(gradient, back.Project, spare);
        for (int i = 0; i < saved.Tokens / _windows.Tokens; i++)
        {
            Matrix qkv = Window(saved.QueryKeyValue, i);
            _attention.Backward(
                qkv,
                weights.PositionBias,
                Mask(firstWindow + i),
                Window(spare, i),
                Window(dQkv, i),
                d.PositionBias
            );
        }

        RowNorm.Forward(input, weights.AttentionNorm, spare);
        DenseBackward(spare, dQkv, d.QueryKeyValue);
        _gemm.Multiply(dQkv, back.QueryKeyValue, spare);
        RowNorm.Backward(input, weights.AttentionNorm, spare, gradient, d.AttentionNorm);
    }

    /// <summary>A block's weights, or their gradients, one after another. A norm is its gain and bias, and a layer its W and b.</summary>
    private sealed class Weights
    {
        public Weights(float* data, int width, int heads, int tokens)
        {
            AttentionNorm = Next(2, width);
            MlpNorm = Next(2, width);
            QueryKeyValue = Next(width + 1, 3 * width);
            Project = Next(width + 1, width);
            Expand = Next(width + 1, 4 * width);
            Reduce = Next((4 * width) + 1, width);
            PositionBias = Next(heads * tokens, RowMath.Lanes(tokens));

            Matrix Next(int rows, int columns)
            {
                var matrix = new Matrix(data, rows, columns);
                data += rows * columns;
                return matrix;
            }
        }

        public Matrix AttentionNorm { get; }

        public Matrix MlpNorm { get; }

        public Matrix QueryKeyValue { get; }

        public Matrix Project { get; }

        public Matrix Expand { get; }

        public Matrix Reduce { get; }

        public Matrix PositionBias { get; }
    }

    /// <summary>Each layer's Wᵀ, made once for all chunks.</summary>
    private sealed class Transposes(Weights weights, Scratch scratch)
    {
        public Matrix QueryKeyValue { get; } = Of(weights.QueryKeyValue, scratch);

        public Matrix Project { get; } = Of(weights.Project, scratch);

        public Matrix Expand { get; } = Of(weights.Expand, scratch);

        public Matrix Reduce { get; } = Of(weights.Reduce, scratch);

        private static Matrix Of(Matrix layer, Scratch scratch)
        {
            Matrix copy = scratch.Take(layer.Columns, layer.Rows - 1);
            layer.RowRange(0, layer.Rows - 1).Transposed.CopyTo(copy);
            return copy;
        }
    }

    /// <summary>What the forward pass keeps of a chunk.</summary>
    private readonly struct Saved(float* data, int tokens, int width)
    {
        public const int Widths = 9;

        public int Tokens => tokens;

        public Matrix QueryKeyValue => Part(0, 3);

        public Matrix Attended => Part(3, 1);

        public Matrix Middle => Part(4, 1);

        /// <summary>Before the GELU.</summary>
        public Matrix Expanded => Part(5, 4);

        private Matrix Part(int first, int widths) => new(data + (first * width * tokens), tokens, widths * width);
    }
}
