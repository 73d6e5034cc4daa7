using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>Blocks of x + W₂·relu(W₁·depthwise3×3(x)), with a hidden layer twice as wide as x.</summary>
internal sealed class ResidualStack
{
    private readonly (string Name, Tensor Depthwise, Linear Expand, Linear Reduce)[] _blocks;
    private readonly double _bound;
    private readonly Tape _tape;

    /// <param name="bound">Activations stay within ± this, as they must in fixed point; infinity for no bound.</param>
    public ResidualStack(ParameterSet parameters, string name, int width, int blocks, double bound = double.PositiveInfinity)
    {
        _bound = bound;
        _tape = parameters.Tape;
        _blocks =
        [
            .. Enumerable
                .Range(0, blocks)
                .Select(i =>
                    (
                        $"{name}.{i}.mix.weight",
                        parameters.Normal($"{name}.{i}.mix.weight", 1.0 / 3, [9, width], rateScale: 3),
                        new Linear(parameters, $"{name}.{i}.expand", width, 2 * width),
                        new Linear(parameters, $"{name}.{i}.reduce", 2 * width, width, gain: 0.3)
                    )
                ),
        ];
    }

    public Tensor Forward(Tensor x)
    {
        x = Bound(x);
        foreach (var (_, depthwise, expand, reduce) in _blocks)
        {
            if (_tape.Takes(x))
            {
                x = FusedResidualBlock.Apply(
                    _tape,
                    x,
                    cat([depthwise.flatten(), .. expand.Flat, .. reduce.Flat], 0),
                    (float)_bound
                );
                continue;
            }

            long width = depthwise.shape[1];

            // oneDNN has no fast backward pass for a depthwise convolution with channels last.
            Tensor planes = x.permute(0, 3, 1, 2).contiguous(),
                kernel = depthwise.t().contiguous().reshape(width, 1, 3, 3);
            Tensor mixed = nn.functional.conv2d(planes, kernel, padding: [1, 1], groups: width).permute(0, 2, 3, 1).contiguous();
            x = Bound(x.Plus(reduce.Forward(Bound(expand.Forward(Bound(mixed)).relu()))));
        }

        return x;
    }

    public void Export(TensorArchive model)
    {
        foreach (var (name, depthwise, expand, reduce) in _blocks)
        {
            model.Put(name, depthwise, Precision.Half);
            expand.Export(model);
            reduce.Export(model);
        }
    }

    /// <summary>As <see cref="Linear.WarmStart"/>. The model may have fewer blocks too.</summary>
    public void WarmStart(TensorArchive model)
    {
        using var noGradient = no_grad();
        foreach (var (name, depthwise, expand, reduce) in _blocks)
        {
            if (!model.Arrays.ContainsKey(name))
            {
                reduce.ZeroWeights();
                continue;
            }

            Tensor trained = model.Get(name);
            depthwise.narrow(1, 0, trained.shape[1]).copy_(trained);
            expand.WarmStart(model);
            reduce.WarmStart(model);
        }
    }

    private Tensor Bound(Tensor x) => double.IsFinite(_bound) ? x.Clamp(_bound) : x;
}
