using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>A dense layer over the last axis of [batch, row, column, channel].</summary>
internal sealed class Linear
{
    private readonly string _name;
    private readonly Tape _tape;
    private readonly Tensor _weight,
        _bias;
    private readonly Tensor? _scale,
        _start;

    /// <param name="gain">The initial weights are drawn with a deviation of gain / √inputs.</param>
    /// <param name="scale">A fixed factor on the trained weights, so that the optimiser sees them all at a size near 1.</param>
    /// <param name="start">Fixed weights [input, output]. The layer's weights are start + scale · trained.</param>
    /// <param name="taps">
    /// Splits the weights by input into this many matrices, which the optimiser preconditions separately.
    /// </param>
    /// <param name="rateScale">Multiplies the learning rate.</param>
    /// <param name="bias">The initial bias; zeros if null.</param>
    public Linear(
        ParameterSet parameters,
        string name,
        int inputs,
        int outputs,
        double gain = 1,
        Tensor? scale = null,
        Tensor? start = null,
        int taps = 1,
        double rateScale = 1,
        float[]? bias = null
    )
    {
        _name = name;
        _tape = parameters.Tape;
        _weight = parameters.Normal($"{name}.weight", gain / Math.Sqrt(inputs), [taps, inputs / taps, outputs], rateScale);
        _bias = parameters.Add($"{name}.bias", bias ?? new float[outputs], [outputs], rateScale);
        _scale = scale is null ? null : parameters.Keep(scale.clone());
        _start = start is null ? null : parameters.Keep(start);
    }

    /// <summary>The weights [input, output], and then the bias, as vectors.</summary>
    public Tensor[] Flat => [Weight().flatten(), _bias];

    public Tensor Forward(Tensor x) =>
        _tape.Takes(x) ? FusedLinear.Apply(_tape, x, Weight(), _bias) : x.matmul(Weight()).Plus(_bias);

    /// <summary>Writes the weights [input, output] that inference uses.</summary>
    public void Export(TensorArchive model)
    {
        model.Put($"{_name}.weight", Weight(), Precision.Half);
        model.Put($"{_name}.bias", _bias);
    }

    /// <summary>
    /// Takes a trained model's weights. If its layer is narrower, the new inputs get zero weight on its outputs, so that those do
    /// not change.
    /// </summary>
    public void WarmStart(TensorArchive model)
    {
        using var noGradient = no_grad();
        Tensor weight = Weight().clone(),
            trained = model.Get($"{_name}.weight").to(weight.device);
        weight.narrow(1, 0, trained.shape[1]).zero_().narrow(0, 0, trained.shape[0]).copy_(trained);
        weight = _start is null ? weight : weight - _start;
        _weight.copy_((_scale is null ? weight : weight / _scale).reshape(_weight.shape));
        _bias.narrow(0, 0, trained.shape[1]).copy_(model.Get($"{_name}.bias"));
    }

    /// <summary>Zeroes the trained weights, so that a new residual branch starts with no effect.</summary>
    public void ZeroWeights()
    {
        using var noGradient = no_grad();
        _weight.zero_();
    }

    private Tensor Weight()
    {
        Tensor weight = _weight.flatten(0, 1);
        weight = _scale is null ? weight : weight * _scale;
        return _start is null ? weight : weight.Plus(_start);
    }
}
