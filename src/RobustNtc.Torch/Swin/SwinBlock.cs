using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>Where a block's windows lie.</summary>
internal enum Windowing
{
    Aligned,

    /// <summary>Moved by half a window, so that they join the last block's windows.</summary>
    Shifted,
}

/// <summary>
/// A Swin Transformer block (Liu et al., ICCV 2021) on [batch, row, column, channel], whose sides are whole windows.
/// </summary>
internal sealed class SwinBlock
{
    private const int Heads = SwinShape.Heads;

    private readonly Tape _tape;
    private readonly int _window;
    private readonly Windowing _windowing;
    private readonly LayerNorm _attentionNorm,
        _mlpNorm;
    private readonly Linear _queryKeyValue,
        _project;
    private readonly Mlp _mlp;
    private readonly Tensor _positionBias,
        _offsets;

    public SwinBlock(ParameterSet parameters, string name, int width, int window, Windowing windowing)
    {
        _tape = parameters.Tape;
        _window = window;
        _windowing = windowing;
        _attentionNorm = new LayerNorm(parameters, $"{name}.attention_norm", width);
        _mlpNorm = new LayerNorm(parameters, $"{name}.mlp_norm", width);
        _queryKeyValue = new Linear(parameters, $"{name}.qkv", width, 3 * width, gain: 0.5);
        _project = new Linear(parameters, $"{name}.project", width, width, gain: 0.1);
        _mlp = new Mlp(parameters, name, width, 4 * width, width, gain: 1);

        // The relative position bias: one for each head and each offset between two tokens of a window.
        int span = (2 * window) - 1,
            tokens = window * window;
        _positionBias = parameters.Normal($"{name}.position_bias", 0.02, [Heads, span * span], rateScale: 10);
        float[] offsets =
        [
            .. from a in Enumerable.Range(0, tokens)
            from b in Enumerable.Range(0, tokens)
            select (float)((((a / window) - (b / window) + window - 1) * span) + (a % window) - (b % window) + window - 1),
        ];
        _offsets = parameters.Keep(TensorMath.FromArray(offsets, -1).to(ScalarType.Int64));
    }

    public Tensor Forward(Tensor x)
    {
        int rows = (int)x.shape[1],
            columns = (int)x.shape[2];
        var windows = new SwinWindows((int)x.shape[0], rows, columns, _window, Shift(rows), Shift(columns));

        // The tape needs its operations' tensors until the backward pass.
        using var scope = _tape.IsRecording ? null : NewDisposeScope();
        Tensor y = _tape.Takes(x) ? FusedSwinBlock.Apply(_tape, x, Flatten(), windows, Heads) : Compose(x, windows);
        return scope is null ? y : y.MoveToOuterDisposeScope();

        // A side that has only one window is not shifted.
        int Shift(int side) => _windowing == Windowing.Shifted && side > _window ? _window / 2 : 0;
    }

    /// <summary>[head, query, key].</summary>
    private Tensor PositionBias() => _positionBias.index_select(1, _offsets).reshape(Heads, _window * _window, -1);

    private Tensor Flatten()
    {
        Tensor bias = Rearrange.Widen(PositionBias().mT.unsqueeze(0), RowMath.Lanes(_window * _window));
        return cat(
            [.. _attentionNorm.Flat, .. _mlpNorm.Flat, .. _queryKeyValue.Flat, .. _project.Flat, .. _mlp.Flat, bias.flatten()],
            0
        );
    }

    /// <summary>The block from libtorch's operations, for a GPU.</summary>
    private Tensor Compose(Tensor x, SwinWindows windows)
    {
        x = x.Plus(_project.Forward(Attend(_queryKeyValue.Forward(_attentionNorm.Forward(x)), windows)));
        return x.Plus(_mlp.Forward(_mlpNorm.Forward(x)));
    }

    /// <summary>Multi-head self-attention inside each window: softmax(QKᵀ/√d + position bias)·V.</summary>
    private Tensor Attend(Tensor queryKeyValue, SwinWindows windows)
    {
        long batch = queryKeyValue.shape[0];
        long rows = queryKeyValue.shape[1];
        long columns = queryKeyValue.shape[2];
        long headWidth = queryKeyValue.shape[3] / (3 * Heads);
        long windowRows = rows / _window,
            windowColumns = columns / _window,
            tokens = _window * _window;

        long[] shift = [windows.ShiftDown, windows.ShiftAcross];
        bool shifted = shift.Any(by => by > 0);

        // Q, K and V, each as [batch, window, head, token, channel].
        Tensor[] qkv = (shifted ? queryKeyValue.roll((-shift[0], -shift[1]), (1, 2)) : queryKeyValue)
            .reshape(batch, windowRows, _window, windowColumns, _window, 3, Heads, headWidth)
            .permute(5, 0, 1, 3, 6, 2, 4, 7)
            .reshape(3, batch, windowRows * windowColumns, Heads, tokens, headWidth)
            .unbind(0);
        Tensor bias = PositionBias();
        bias = shifted ? bias.Plus(SeamMask(windowRows, windowColumns, shift).to(bias.device)) : bias;
        Tensor weights = qkv[0].Times(1 / Math.Sqrt(headWidth)).matmul(qkv[1].mT).Plus(bias).softmax(-1);
        Tensor mixed = weights
            .matmul(qkv[2])
            .reshape(batch, windowRows, windowColumns, Heads, _window, _window, headWidth)
            .permute(0, 1, 4, 2, 5, 3, 6)
            .reshape(batch, rows, columns, Heads * headWidth);
        return shifted ? mixed.roll((shift[0], shift[1]), (1, 2)) : mixed;
    }

    /// <summary>
    /// The attention mask of shifted windows: a large negative bias between tokens that the cyclic shift brought together from
    /// opposite edges.
    /// </summary>
    private Tensor SeamMask(long windowRows, long windowColumns, long[] shift)
    {
        var region = new float[windowRows * windowColumns * _window * _window];
        for (int i = 0; i < region.Length; i++)
        {
            var (window, token) = Math.DivRem(i, _window * _window);
            bool fromTop = window / windowColumns == windowRows - 1 && token / _window >= _window - shift[0];
            bool fromLeft = window % windowColumns == windowColumns - 1 && token % _window >= _window - shift[1];
            region[i] = (fromTop ? 2 : 0) + (fromLeft ? 1 : 0);
        }

        Tensor regions = TensorMath.FromArray(region, windowRows * windowColumns, 1, -1, 1);
        return (regions - regions.mT).abs().Times(-1e4);
    }
}
