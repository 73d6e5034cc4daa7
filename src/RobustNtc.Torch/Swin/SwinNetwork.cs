using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>The paper's Robust-NTC network: Swin transforms, the convolutional hyperprior and the refinement MLP.</summary>
internal sealed class SwinNetwork
{
    /// <summary>
    /// The bound on σ: √(1/D − 1), where D is the MSE of the paper's deepest quantiser (8 bits) at its highest BER (0.05). So
    /// some quantiser can always match a latent's distortion in training.
    /// </summary>
    public const double SigmaMax = 4.78;

    // The table of σ levels spans −12 to 3.9. This map makes it span raw outputs of −6 to 15, as σ nears σ_max only slowly.
    private const double LevelScale = 0.75,
        LevelShift = -7.5;

    private readonly Mlp _refine;
    private readonly Tensor _logBeta;

    public SwinNetwork(SwinShape shape, ParameterSet parameters)
    {
        using var scope = NewDisposeScope();
        Shape = shape;
        Parameters = parameters;
        Transform = new SwinTransform(parameters, shape);
        Hyperprior = new ConvolutionalHyperprior(parameters, shape);
        Density = new SideDensity(parameters, shape.HyperWidth);
        _refine = new Mlp(parameters, "refine", 3 * shape.Width, 6 * shape.Width, shape.Width);
        _logBeta = parameters.Add("log_beta", [1], [1]);
    }

    public SwinShape Shape { get; }

    public ParameterSet Parameters { get; }

    public SwinTransform Transform { get; }

    public ConvolutionalHyperprior Hyperprior { get; }

    public SideDensity Density { get; }

    /// <summary>Raw outputs on the scale of <see cref="SigmaLevels"/>.</summary>
    public static Tensor ForLevels(Tensor raw) => raw.Times(LevelScale).Plus(LevelShift);

    public Tensor Sigma(Tensor raw) => GaussianProxy.BoundedSigma(raw, _logBeta, SigmaMax);

    /// <summary>g_s(MLP(ŷ, μ, σ²)). The MLP gives a correction to ŷ.</summary>
    public Tensor Synthesise(Tensor refined, Tensor mean, Tensor sigma) =>
        Transform.Synthesise(refined.Plus(_refine.Forward(refined, mean, (sigma * sigma).Times(1 / SigmaMax))));

    public void Export(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        Shape.Write(model);
        Parameters.Save(model, Precision.Half);
        Density.ToCoder().Write(model);
        Tensor raw = TensorMath.FromArray([.. Enumerable.Range(0, SigmaLevels.Count).Select(SigmaLevels.RawValue)], -1);
        model.Put(SigmaLevels.ArrayName, Sigma(raw.Plus(-LevelShift).Times(1 / LevelScale).to(_logBeta.device)));
    }
}
