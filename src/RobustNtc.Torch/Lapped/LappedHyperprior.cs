using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Codec.Lapped.LappedShape;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Lapped;

/// <summary>The real-time model's hyperprior in TorchSharp: the latents y to the hyper-latents z, and z to μ and σ.</summary>
/// <remarks>
/// Each direction has residual blocks at the resolution of y (fine) and of z (coarse). A linear skip connection takes the lowest
/// frequencies of y to z, and another takes z to their μ. The layers named "scale" are exported in fixed point.
/// </remarks>
internal sealed class LappedHyperprior
{
    /// <summary>The bound on σ at unit gain. Three times it holds a full-contrast edge.</summary>
    public const double SigmaMax = 128;

    // The initial quantisation step of z's three DC channels, in units of y.
    private const float DcStep = 36;

    private readonly int _latents;
    private readonly Linear _analysisInput,
        _downsample,
        _analysisOutput,
        _analysisSkip,
        _synthesisInput,
        _upsample,
        _sigmaHead,
        _meanHead,
        _meanSkip;
    private readonly ResidualStack _analysisFine,
        _analysisCoarse,
        _synthesisCoarse,
        _synthesisFine;

    // A complete model has none: its σ is σ_max·e^raw, with no bound.
    private readonly Tensor? _logBeta;

    /// <param name="latentRms">The root mean square of each latent channel, at least 1.</param>
    public LappedHyperprior(ParameterSet parameters, LappedShape shape, Tensor latentRms)
    {
        _latents = shape.Latents;
        int latents = shape.Latents;
        int width = shape.HyperWidth;
        int z = shape.HyperLatents;
        Tensor meanChannelRms = latentRms.narrow(0, 0, MeanChannels),
            skipRms = latentRms.narrow(0, 0, LinearLatents).repeat(4);
        Tensor inputScale = cat([ones(latents).Times(0.5), meanChannelRms.reciprocal()], 0).unsqueeze(1);
        _analysisInput = new Linear(parameters, "hyper_analysis.enter", latents + MeanChannels, width, scale: inputScale);
        _analysisFine = new ResidualStack(parameters, "hyper_analysis.fine", width, HyperAnalysisBlocks);
        _downsample = new Linear(parameters, "hyper_analysis.down", 4 * width, width);
        _analysisCoarse = new ResidualStack(parameters, "hyper_analysis.coarse", width, HyperAnalysisBlocks);
        _analysisOutput = new Linear(parameters, "hyper_analysis.leave", width, z);
        _analysisSkip = new Linear(
            parameters,
            "hyper_analysis.direct",
            4 * LinearLatents,
            z,
            gain: 0,
            skipRms.reciprocal().unsqueeze(1),
            AverageDc(z)
        );

        _synthesisInput = new Linear(parameters, "scale.open", z, width, gain: 0.5);
        _synthesisCoarse = new ResidualStack(parameters, "scale.coarse", width, HyperSynthesisBlocks, FixedPoint.Bound);
        _upsample = new Linear(parameters, "scale.up", width, 4 * width);
        _synthesisFine = new ResidualStack(parameters, "scale.fine", width, HyperSynthesisBlocks, FixedPoint.Bound);

        // While σ is far below its bound, σ ≈ σ_max·e^raw. So each channel starts at its RMS, or at 40 if that is less.
        float[] initialRawSigma = [.. latentRms.ToArray().Select(s => MathF.Log(Math.Min(s, 40) / (float)SigmaMax))];
        _sigmaHead = new Linear(parameters, "scale.sigma", width, latents, gain: 0.1, bias: initialRawSigma);
        _meanHead = new Linear(parameters, "mean.head", width, MeanChannels, gain: 0, meanChannelRms.sqrt());
        _meanSkip = new Linear(
            parameters,
            "mean.direct",
            9 * LinearHyperLatents,
            4 * LinearLatents,
            gain: 0,
            skipRms.sqrt(),
            InterpolateDc()
        );
        _logBeta = shape.IsComplete ? null : parameters.Normal("scale.log_beta", 0, [1], rateScale: 0.1);
    }

    private Linear[] Layers =>
        [
            _analysisInput,
            _downsample,
            _analysisOutput,
            _analysisSkip,
            _synthesisInput,
            _upsample,
            _sigmaHead,
            _meanHead,
            _meanSkip,
        ];

    private ResidualStack[] Stacks => [_analysisFine, _analysisCoarse, _synthesisCoarse, _synthesisFine];

    /// <summary>z before rounding.</summary>
    public Tensor Analyse(Tensor y)
    {
        Tensor features = cat([(y * y).Plus(EnergyFloor).log(), y.narrow(3, 0, MeanChannels)], 3);
        Tensor hidden = _analysisCoarse.Forward(
            _downsample.Forward(Rearrange.SpaceToDepth(_analysisFine.Forward(_analysisInput.Forward(features))))
        );
        return _analysisOutput
            .Forward(hidden)
            .Plus(_analysisSkip.Forward(Rearrange.SpaceToDepth(y.narrow(3, 0, LinearLatents))))
            .Clamp(SideCoder.MaxMagnitude);
    }

    /// <summary>The σ of each level.</summary>
    public float[] Sigmas()
    {
        Tensor raw = TensorMath.FromArray([.. Enumerable.Range(0, SigmaLevels.Count).Select(SigmaLevels.RawValue)], -1);
        return Sigma(raw.to(_logBeta?.device ?? CPU)).ToArray();
    }

    public (Tensor Mean, Tensor Sigma) HyperSynthesise(Tensor z)
    {
        var (mean, raw) = HyperSynthesiseRaw(z);
        return (Rearrange.Widen(mean, _latents), Sigma(raw));
    }

    /// <summary>The channels of μ that are not zero, and the outputs that choose σ's levels.</summary>
    public (Tensor Mean, Tensor RawSigma) HyperSynthesiseRaw(Tensor z)
    {
        Tensor hidden = _synthesisFine.Forward(
            Rearrange.DepthToSpace(_upsample.Forward(_synthesisCoarse.Forward(_synthesisInput.Forward(z))))
        );
        Tensor around = Rearrange.Windows(Rearrange.PadEdges(z.narrow(3, 0, LinearHyperLatents)), 3);
        Tensor mean = _meanHead
            .Forward(hidden)
            .Plus(Rearrange.Widen(Rearrange.DepthToSpace(_meanSkip.Forward(around)), MeanChannels));
        return (mean, _sigmaHead.Forward(hidden));
    }

    public void Export(TensorArchive model)
    {
        Array.ForEach(Layers, layer => layer.Export(model));
        Array.ForEach(Stacks, stack => stack.Export(model));
        FixedPoint.RoundLayers(model);
        model.Arrays[SigmaLevels.ArrayName] = NamedArray.Vector(Sigmas());
    }

    public void WarmStart(TensorArchive model)
    {
        Array.ForEach(Layers, layer => layer.WarmStart(model));
        Array.ForEach(Stacks, stack => stack.WarmStart(model));

        if (_logBeta is null)
        {
            return;
        }

        // The file keeps only the σ levels. Recover β from the level of raw = 0, where σ = σ_max·tanh(ln 2 / β).
        double beta = Math.Log(2) / Math.Atanh(Math.Min(0.999, SigmaLevels.Read(model)[(int)SigmaLevels.Origin] / SigmaMax));
        using var noGradient = no_grad();
        _logBeta.copy_(TensorMath.FromArray([(float)Math.Log(beta)], 1));
    }

    private Tensor Sigma(Tensor raw) =>
        _logBeta is null ? raw.exp().Times(SigmaMax) : GaussianProxy.BoundedSigma(raw, _logBeta, SigmaMax);

    /// <summary>Initial weights that make z's first three channels the mean colour of their 32×32 pixels.</summary>
    private static Tensor AverageDc(int hyperLatents)
    {
        var weights = new float[4 * LinearLatents * hyperLatents];
        for (int i = 0; i < 4 * 3; i++)
        {
            weights[(((i / 3 * LinearLatents) + (i % 3)) * hyperLatents) + (i % 3)] = 0.25f / DcStep;
        }

        return TensorMath.FromArray(weights, -1, hyperLatents);
    }

    /// <summary>
    /// Initial weights that make μ's three DC channels the mean colour in z, plus its slope across the neighbours.
    /// </summary>
    private static Tensor InterpolateDc()
    {
        var weights = new float[9 * LinearHyperLatents * 4 * LinearLatents];
        for (int i = 0; i < 9 * 4 * 3; i++)
        {
            int tap = i / 12;
            int corner = i / 3 % 4;
            int plane = i % 3;
            weights[(((tap * LinearHyperLatents) + plane) * 4 * LinearLatents) + (corner * LinearLatents) + plane] =
                DcStep * Slope(tap / 3, corner / 2) * Slope(tap % 3, corner % 2);
        }

        return TensorMath.FromArray(weights, -1, 4 * LinearLatents);

        // Along one axis, a half lies a quarter of a position off centre: value = centre ± (next − previous)/8.
        static float Slope(int tap, int half)
        {
            if (tap == 1)
            {
                return 1;
            }

            return tap / 2 == half ? 0.125f : -0.125f;
        }
    }
}
