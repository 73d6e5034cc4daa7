using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Lapped;

/// <summary>The real-time model in TorchSharp, between <see cref="BlockDct"/> and its inverse.</summary>
/// <remarks>Tensors are [batch, row, column, channel]. <see cref="LappedTransforms"/> runs the exported weights.</remarks>
internal sealed class LappedNetwork : IDisposable
{
    private const int Coefficients = BlockDct.Coefficients;

    // The lapped layers start near their optimum and have many inputs, so they take smaller steps.
    private const double LappedPace = 0.3;

    private readonly Linear _lap,
        _enter,
        _leave,
        _fuse,
        _correct,
        _unlap;
    private readonly ResidualStack _analysis,
        _synthesis;

    /// <param name="coefficientRms">The root mean square of each DCT coefficient over the training pictures.</param>
    public LappedNetwork(LappedShape shape, float[] coefficientRms, int seed, Device? device = null)
    {
        using var scope = NewDisposeScope();
        (Shape, Parameters) = (shape, new ParameterSet(seed, device));
        var (p, latents, width) = (Parameters, shape.Latents, shape.Width);
        Tensor inputSpread = TensorMath.FromArray(coefficientRms, -1).AtLeast(1);
        Tensor spread = TensorMath.FromArray(
            [.. LappedBasis.Order().Take(latents).Select(i => Math.Max(1, coefficientRms[i]))],
            -1
        );
        Tensor shrink = spread.reciprocal().unsqueeze(1);

        _lap = new Linear(
            p,
            "analysis.lap",
            4 * Coefficients,
            latents,
            gain: 0,
            inputSpread.reciprocal().repeat(4).unsqueeze(1),
            TensorMath.FromArray(LappedBasis.Analysis(latents), -1, latents),
            taps: 4,
            LappedPace
        );
        _enter = new Linear(p, "analysis.enter", latents, width, scale: shrink);
        _analysis = new ResidualStack(p, "analysis", width, shape.Blocks);
        _leave = new Linear(p, "analysis.leave", width, latents, gain: 0);

        Hyperprior = new LappedHyperprior(p, shape, spread);
        Density = new SideDensity(p, shape.HyperLatents);

        Tensor fuseScale = cat([shrink, shrink.narrow(0, 0, LappedShape.MeanChannels), ones(latents, 1).Times(0.5)], 0);
        _fuse = new Linear(p, "synthesis.fuse", (2 * latents) + LappedShape.MeanChannels, width, scale: fuseScale, taps: 2);
        _synthesis = new ResidualStack(p, "synthesis", width, shape.Blocks);
        _correct = new Linear(p, "synthesis.correct", width, latents, gain: 0);
        _unlap = new Linear(
            p,
            "synthesis.lap",
            4 * latents,
            Coefficients,
            gain: 0,
            shrink.repeat(4, 1),
            TensorMath.FromArray(LappedBasis.Synthesis(latents), -1, Coefficients),
            taps: 4,
            LappedPace
        );
    }

    public LappedShape Shape { get; }

    public ParameterSet Parameters { get; }

    public LappedHyperprior Hyperprior { get; }

    public SideDensity Density { get; }

    private Linear[] Layers => [_lap, _enter, _leave, _fuse, _correct, _unlap];

    public Tensor Analyse(Tensor blocks)
    {
        Tensor linear = _lap.Forward(Rearrange.Windows(blocks, 2));
        return linear.Plus(_leave.Forward(_analysis.Forward(_enter.Forward(linear))));
    }

    /// <summary>The fusing MLP and the synthesis, up to the blocks before their borders are folded.</summary>
    /// <param name="doubt">
    /// The deviation left in each refined latent: how σ² enters the MLP, on any channel and at any gain.
    /// </param>
    public Tensor Synthesise(Tensor refined, Tensor mean, Tensor doubt)
    {
        Tensor fused = _fuse.Forward(cat([refined, mean.narrow(3, 0, LappedShape.MeanChannels), doubt], 3));
        Tensor corrected = refined.Plus(_correct.Forward(_synthesis.Forward(fused)) * doubt);
        return _unlap.Forward(Rearrange.Windows(Rearrange.PadZeros(corrected), 2));
    }

    /// <summary>Writes everything that inference needs of the networks.</summary>
    public void Export(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        Shape.Write(model);
        Array.ForEach(Layers, layer => layer.Export(model));
        _analysis.Export(model);
        _synthesis.Export(model);
        Hyperprior.Export(model);
        Density.ToCoder().Write(model);
    }

    /// <summary>Starts from a model of this shape, or one whose residual blocks are fewer or narrower.</summary>
    public void Adopt(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        Array.ForEach(Layers, layer => layer.Adopt(model));
        _analysis.Adopt(model);
        _synthesis.Adopt(model);
        Hyperprior.Adopt(model);
        Density.Adopt(model);
    }

    public void Dispose() => Parameters.Dispose();
}
