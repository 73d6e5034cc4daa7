using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>Layer normalisation over the last axis.</summary>
internal sealed class LayerNorm(ParameterSet parameters, string name, int width)
{
    private readonly Tensor _gain = parameters.Add($"{name}.gain", [.. Enumerable.Repeat(1f, width)], [width]);
    private readonly Tensor _bias = parameters.Add($"{name}.bias", new float[width], [width]);

    public Tensor[] Flat => [_gain, _bias];

    public Tensor Forward(Tensor x) => nn.functional.layer_norm(x, [width], _gain, _bias);
}
