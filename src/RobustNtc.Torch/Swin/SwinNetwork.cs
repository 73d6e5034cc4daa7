using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>The paper's Robust-NTC network: Swin transforms, the convolutional hyperprior and the refinement MLP.</summary>
internal sealed class SwinNetwork
{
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

    public Tensor Sigma(Tensor raw) => GaussianProxy.BoundedSigma(raw, _logBeta, Shape.SigmaMax);

    /// <summary>g_s(MLP(ŷ, μ, σ²)). The MLP gives a correction to ŷ.</summary>
    public Tensor Synthesise(Tensor refined, Tensor mean, Tensor sigma) =>
        Transform.Synthesise(refined.Plus(_refine.Forward(refined, mean, (sigma * sigma).Times(1 / SwinShape.PaperSigmaMax))));

    /// <summary>Starts from a model of the same preset, or from a CIFAR-10 one as far as its shapes allow.</summary>
    public void WarmStart(TensorArchive model)
    {
        SwinShape trained = SwinShape.Read(model);
        if (trained.Name != Shape.Name)
        {
            SwinWidening.Apply(model, trained, Parameters, Shape);
            return;
        }

        // A small σ is about σ_max·softplus(raw)/β, so it stays as it was if β follows σ_max.
        Parameters.Load(model);
        using var scope = NewDisposeScope();
        using var noGradient = no_grad();
        _logBeta.copy_(_logBeta.Plus(Math.Log(Shape.SigmaMax / trained.SigmaMax)));
    }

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
