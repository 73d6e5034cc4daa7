using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>A dense layer over the last axis of [batch, row, column, channel].</summary>
internal sealed class Linear
{
    private readonly string _name;
    private readonly Tensor _weight,
        _bias;
    private readonly Tensor? _scale,
        _start;

    /// <param name="gain">The first weights have this deviation over the root of the inputs.</param>
    /// <param name="scale">Multiplies the trained weights, so that every one of them works at a size near 1.</param>
    /// <param name="start">Fixed weights [input, output] that the trained ones add to.</param>
    /// <param name="taps">Splits the inputs into so many matrices for the optimiser.</param>
    public Linear(
        ParameterSet parameters,
        string name,
        int inputs,
        int outputs,
        double gain = 1,
        Tensor? scale = null,
        Tensor? start = null,
        int taps = 1,
        double pace = 1,
        float[]? bias = null
    )
    {
        _name = name;
        _weight = parameters.Normal($"{name}.weight", gain / Math.Sqrt(inputs), [taps, inputs / taps, outputs], pace);
        _bias = parameters.Add($"{name}.bias", bias ?? new float[outputs], [outputs], pace);
        _scale = scale is null ? null : parameters.Keep(scale.clone());
        _start = start is null ? null : parameters.Keep(start);
    }

    public Tensor Forward(Tensor x)
    {
        // As a 1×1 convolution on a batch of 16 or more, the product runs in oneDNN, which is twice as fast as MKL on AMD.
        Tensor kernel = Weight().t().contiguous().unsqueeze(-1).unsqueeze(-1);
        return nn.functional.conv2d(x.permute(0, 3, 1, 2), kernel, _bias).permute(0, 2, 3, 1);
    }

    /// <summary>Writes the weights [input, output] that inference uses.</summary>
    public void Export(TensorArchive model)
    {
        model.Put($"{_name}.weight", Weight(), Precision.Half);
        model.Put($"{_name}.bias", _bias);
    }

    /// <summary>
    /// Takes a model's weights, which may be narrower. What the model lacks starts with no effect on what it has.
    /// </summary>
    public void Adopt(TensorArchive model)
    {
        using var unrecorded = no_grad();
        Tensor weight = Weight().clone(),
            known = model.Get($"{_name}.weight").to(weight.device);
        weight.narrow(1, 0, known.shape[1]).zero_().narrow(0, 0, known.shape[0]).copy_(known);
        weight = _start is null ? weight : weight - _start;
        _weight.copy_((_scale is null ? weight : weight / _scale).reshape(_weight.shape));
        _bias.narrow(0, 0, known.shape[1]).copy_(model.Get($"{_name}.bias"));
    }

    /// <summary>Makes the output zero, until it learns.</summary>
    public void Silence()
    {
        using var unrecorded = no_grad();
        _weight.zero_();
    }

    private Tensor Weight()
    {
        Tensor weight = _weight.flatten(0, 1);
        weight = _scale is null ? weight : weight * _scale;
        return _start is null ? weight : weight.Plus(_start);
    }
}
