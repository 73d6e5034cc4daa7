using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Lapped;

/// <summary>The learned parts of a complete model: its hyperprior and its post-filter. <see cref="CompleteTransforms"/> runs them.</summary>
internal sealed class CompleteNetwork : IDisposable
{
    private const string PredictorName = "density.predictor";

    private readonly LappedShape _shape;
    private readonly SideDensity _density;
    private readonly Tensor _predictor;
    private readonly Linear _context,
        _input,
        _output;
    private readonly ResidualStack _blocks;

    /// <param name="latentRms">The root mean square of each latent channel over the training pictures.</param>
    public CompleteNetwork(LappedShape shape, float[] latentRms, int seed, Device? device = null)
    {
        using var scope = NewDisposeScope();
        _shape = shape;
        Parameters = new ParameterSet(seed, device);
        Hyperprior = new LappedHyperprior(Parameters, shape, TensorMath.FromArray(latentRms, -1).AtLeast(0.2));
        _density = new SideDensity(Parameters, shape.HyperLatents);
        _predictor = Parameters.Normal(PredictorName, 0, [3, shape.HyperLatents], rateScale: 3);
        _context = new Linear(Parameters, "filter.context", Patches.ContextChannels, shape.Width, gain: 0.1, rateScale: 0.3);
        _input = new Linear(Parameters, "filter.enter", Patches.Inputs, shape.Width);
        _blocks = new ResidualStack(Parameters, "filter", shape.Width, shape.Blocks);
        _output = new Linear(Parameters, "filter.leave", shape.Width, Patches.Outputs, gain: 0);
    }

    public ParameterSet Parameters { get; }

    public LappedHyperprior Hyperprior { get; }

    private Linear[] Layers => [_context, _input, _output];

    /// <summary>Each picture's cost of z in nats, after prediction from the left and above, as the range coder will have it.</summary>
    public Tensor SideNats(Tensor z)
    {
        Tensor padded = Rearrange.PadZeros(z);
        Tensor Near(int top, int left) => padded.narrow(1, top, z.shape[1]).narrow(2, left, z.shape[2]);
        Tensor[] weights = _predictor.unbind(0);
        Tensor prediction = (Near(1, 0) * weights[0]).Plus(Near(0, 1) * weights[1]).Plus(Near(0, 0) * weights[2]);
        return _density.Probability(z - prediction).log().sum([1, 2, 3]).neg();
    }

    /// <summary>The corrections, from what <see cref="Patches"/> gives for each patch and for each block.</summary>
    public Tensor Filter(Tensor inputs, Tensor context)
    {
        Tensor own = _input.Forward(inputs),
            shared = _context.Forward(context);
        long[] blocks = shared.shape;
        Tensor hidden = own.reshape(blocks[0], blocks[1], Patches.PerBlock, blocks[2], Patches.PerBlock, -1)
            .Plus(shared.unsqueeze(2).unsqueeze(4));
        return _output.Forward(_blocks.Forward(hidden.reshape(own.shape)));
    }

    public void Export(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        _shape.Write(model);
        Array.ForEach(Layers, layer => layer.Export(model));
        _blocks.Export(model);
        Hyperprior.Export(model);
        _density.ToCoder().Write(model);
        model.Put(PredictorName, _predictor);
    }

    /// <summary>Starts from a model of this shape, or one whose filter has fewer or narrower blocks.</summary>
    public void WarmStart(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        Array.ForEach(Layers, layer => layer.WarmStart(model));
        _blocks.WarmStart(model);
        Hyperprior.WarmStart(model);
        _density.WarmStart(model);
        model.CopyTo(PredictorName, _predictor);
    }

    public void Dispose() => Parameters.Dispose();
}
