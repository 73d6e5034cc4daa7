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

    private readonly int _window;
    private readonly Windowing _windowing;
    private readonly LayerNorm _attentionNorm,
        _mlpNorm;
    private readonly Linear _queryKeyValue,
        _project;
    private readonly Mlp _mlp;
    private readonly Tensor _positionBias,
        _offsets;

    public SwinBlock(ParameterSet p, string name, int width, int window, Windowing windowing)
    {
        (_window, _windowing) = (window, windowing);
        (_attentionNorm, _mlpNorm) = (new(p, $"{name}.attention_norm", width), new(p, $"{name}.mlp_norm", width));
        _queryKeyValue = new Linear(p, $"{name}.qkv", width, 3 * width, gain: 0.5);
        _project = new Linear(p, $"{name}.project", width, width, gain: 0.1);
        _mlp = new Mlp(p, name, width, 4 * width, width, gain: 1);

        // One bias for each head and each offset between two tokens of a window.
        int span = (2 * window) - 1,
            tokens = window * window;
        _positionBias = p.Normal($"{name}.position_bias", 0.02, [Heads, span * span], pace: 10);
        float[] offsets =
        [
            .. from a in Enumerable.Range(0, tokens)
            from b in Enumerable.Range(0, tokens)
            select (float)((((a / window) - (b / window) + window - 1) * span) + (a % window) - (b % window) + window - 1),
        ];
        _offsets = p.Keep(TensorMath.FromArray(offsets, -1).to(ScalarType.Int64));
    }

    public Tensor Forward(Tensor x)
    {
        using var scope = NewDisposeScope();
        x = x.Plus(_project.Forward(Attend(_queryKeyValue.Forward(_attentionNorm.Forward(x)))));
        return x.Plus(_mlp.Forward(_mlpNorm.Forward(x))).MoveToOuterDisposeScope();
    }

    private Tensor Attend(Tensor packed)
    {
        var (batch, rows, columns, size) = (packed.shape[0], packed.shape[1], packed.shape[2], packed.shape[3] / (3 * Heads));
        long down = rows / _window,
            across = columns / _window,
            tokens = _window * _window;

        // Along a side of one window there is nothing to join.
        long[] shift =
        [
            .. ((long[])[down, across]).Select(count => _windowing == Windowing.Shifted && count > 1 ? _window / 2L : 0),
        ];
        bool shifted = shift.Any(by => by > 0);
        Tensor[] parts = (shifted ? packed.roll((-shift[0], -shift[1]), (1, 2)) : packed)
            .reshape(batch, down, _window, across, _window, 3, Heads, size)
            .permute(5, 0, 1, 3, 6, 2, 4, 7)
            .reshape(3, batch, down * across, Heads, tokens, size)
            .unbind(0);
        Tensor bias = _positionBias.index_select(1, _offsets).reshape(Heads, tokens, tokens);
        bias = shifted ? bias.Plus(SeamMask(down, across, shift).to(bias.device)) : bias;
        Tensor weights = parts[0].Times(1 / Math.Sqrt(size)).matmul(parts[1].mT).Plus(bias).softmax(-1);
        Tensor mixed = weights
            .matmul(parts[2])
            .reshape(batch, down, across, Heads, _window, _window, size)
            .permute(0, 1, 4, 2, 5, 3, 6)
            .reshape(batch, rows, columns, Heads * size);
        return shifted ? mixed.roll((shift[0], shift[1]), (1, 2)) : mixed;
    }

    /// <summary>Keeps tokens that the roll brought from the far edge from attending to their false neighbours.</summary>
    private Tensor SeamMask(long down, long across, long[] shift)
    {
        var region = new float[down * across * _window * _window];
        for (int i = 0; i < region.Length; i++)
        {
            var (window, token) = Math.DivRem(i, _window * _window);
            bool fromTop = window / across == down - 1 && token / _window >= _window - shift[0];
            bool fromLeft = window % across == across - 1 && token % _window >= _window - shift[1];
            region[i] = (fromTop ? 2 : 0) + (fromLeft ? 1 : 0);
        }

        Tensor regions = TensorMath.FromArray(region, down * across, 1, -1, 1);
        return (regions - regions.mT).abs().Times(-1e4);
    }
}
