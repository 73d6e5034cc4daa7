using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Lapped;

/// <summary>The real-time model in TorchSharp, from block DCT coefficients to latents and back.</summary>
/// <remarks>
/// Analysis is a learned lapped transform (a 2×2 convolution over the blocks) plus a correction by residual blocks, and synthesis
/// mirrors it. Tensors are [batch, row, column, channel]. <see cref="LappedTransforms"/> runs the exported weights.
/// </remarks>
internal sealed class LappedNetwork : IDisposable
{
    private const int Coefficients = BlockDct.Coefficients;

    // The lapped layers start near their optimum and have many inputs, so they take smaller steps.
    private const double LappedRateScale = 0.3;

    private readonly Linear _lapped,
        _analysisInput,
        _analysisOutput,
        _synthesisInput,
        _synthesisOutput,
        _inverseLapped;
    private readonly ResidualStack _analysis,
        _synthesis;

    /// <param name="coefficientRms">The root mean square of each DCT coefficient over the training pictures.</param>
    public LappedNetwork(LappedShape shape, float[] coefficientRms, int seed, Device? device = null)
    {
        using var scope = NewDisposeScope();
        Shape = shape;
        Parameters = new ParameterSet(seed, device);
        int latents = shape.Latents;
        int width = shape.Width;

        // DCT coefficients differ in size by orders of magnitude, so layers that read them divide their weights by the RMS.
        Tensor inputRms = TensorMath.FromArray(coefficientRms, -1).AtLeast(1);
        Tensor latentRms = TensorMath.FromArray(
            [.. LappedBasis.Order().Take(latents).Select(i => Math.Max(1, coefficientRms[i]))],
            -1
        );
        Tensor inverseRms = latentRms.reciprocal().unsqueeze(1);

        _lapped = new Linear(
            Parameters,
            "analysis.lap",
            4 * Coefficients,
            latents,
            gain: 0,
            inputRms.reciprocal().repeat(4).unsqueeze(1),
            TensorMath.FromArray(LappedBasis.Analysis(latents), -1, latents),
            taps: 4,
            LappedRateScale
        );
        _analysisInput = new Linear(Parameters, "analysis.enter", latents, width, scale: inverseRms);
        _analysis = new ResidualStack(Parameters, "analysis", width, shape.Blocks);
        _analysisOutput = new Linear(Parameters, "analysis.leave", width, latents, gain: 0);

        Hyperprior = new LappedHyperprior(Parameters, shape, latentRms);
        Density = new SideDensity(Parameters, shape.HyperLatents);

        Tensor fuseScale = cat([inverseRms, inverseRms.narrow(0, 0, LappedShape.MeanChannels), ones(latents, 1).Times(0.5)], 0);
        _synthesisInput = new Linear(
            Parameters,
            "synthesis.fuse",
            (2 * latents) + LappedShape.MeanChannels,
            width,
            scale: fuseScale,
            taps: 2
        );
        _synthesis = new ResidualStack(Parameters, "synthesis", width, shape.Blocks);
        _synthesisOutput = new Linear(Parameters, "synthesis.correct", width, latents, gain: 0);
        _inverseLapped = new Linear(
            Parameters,
            "synthesis.lap",
            4 * latents,
            Coefficients,
            gain: 0,
            inverseRms.repeat(4, 1),
            TensorMath.FromArray(LappedBasis.Synthesis(latents), -1, Coefficients),
            taps: 4,
            LappedRateScale
        );
    }

    public LappedShape Shape { get; }

    public ParameterSet Parameters { get; }

    public LappedHyperprior Hyperprior { get; }

    public SideDensity Density { get; }

    private Linear[] Layers => [_lapped, _analysisInput, _analysisOutput, _synthesisInput, _synthesisOutput, _inverseLapped];

    public Tensor Analyse(Tensor blocks)
    {
        Tensor linear = _lapped.Forward(Rearrange.Windows(blocks, 2));
        return linear.Plus(_analysisOutput.Forward(_analysis.Forward(_analysisInput.Forward(linear))));
    }

    /// <summary>The synthesis, up to the blocks of DCT coefficients.</summary>
    /// <param name="deviation">
    /// The posterior standard deviation of each latent. It stands for the paper's σ² input, on any channel and at any gain, and
    /// scales the network's correction to ŷ.
    /// </param>
    /// <param name="refined">The estimate ŷ.</param>
    public Tensor Synthesise(Tensor refined, Tensor mean, Tensor deviation)
    {
        Tensor fused = _synthesisInput.Forward(cat([refined, mean.narrow(3, 0, LappedShape.MeanChannels), deviation], 3));
        Tensor corrected = refined.Plus(_synthesisOutput.Forward(_synthesis.Forward(fused)) * deviation);
        return _inverseLapped.Forward(Rearrange.Windows(Rearrange.PadZeros(corrected), 2));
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
    public void WarmStart(TensorArchive model)
    {
        using var scope = NewDisposeScope();
        Array.ForEach(Layers, layer => layer.WarmStart(model));
        _analysis.WarmStart(model);
        _synthesis.WarmStart(model);
        Hyperprior.WarmStart(model);
        Density.WarmStart(model);
    }

    public void Dispose() => Parameters.Dispose();
}
