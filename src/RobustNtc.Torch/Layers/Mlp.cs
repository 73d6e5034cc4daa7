using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>
/// Two dense layers with a GELU between them. The second starts with small weights, as suits a residual branch.
/// </summary>
internal sealed class Mlp(ParameterSet parameters, string name, int inputs, int hidden, int outputs, double gain = 0.5)
{
    private readonly Linear _expand = new(parameters, $"{name}.expand", inputs, hidden, gain),
        _reduce = new(parameters, $"{name}.reduce", hidden, outputs, gain: 0.1);

    /// <inheritdoc cref="Linear.Flat"/>
    public Tensor[] Flat => [.. _expand.Flat, .. _reduce.Flat];

    /// <summary>The inputs are joined along their channels.</summary>
    public Tensor Forward(params Tensor[] x) =>
        _reduce.Forward(nn.functional.gelu(_expand.Forward(x is [var only] ? only : cat(x, 3))));
}
