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

/// <summary>The real-time model's hyperprior in TorchSharp: y to z, and z to μ and σ.</summary>
internal sealed class LappedHyperprior
{
    /// <summary>The bound on σ at unit gain. Three times it holds a full-contrast edge.</summary>
    public const double SigmaMax = 128;

    // The first step of z's three DC channels, in units of y.
    private const float DcStep = 36;

    private readonly int _latents;
    private readonly Linear _enter,
        _down,
        _leave,
        _direct,
        _open,
        _up,
        _sigma,
        _mean,
        _interpolate;
    private readonly ResidualStack _fine,
        _coarse,
        _coarseBack,
        _fineBack;
    private readonly Tensor _logBeta;

    /// <param name="spread">The root mean square of each latent channel, at least 1.</param>
    public LappedHyperprior(ParameterSet p, LappedShape shape, Tensor spread)
    {
        var (latents, width, z) = (_latents = shape.Latents, shape.HyperWidth, shape.HyperLatents);
        Tensor low = spread.narrow(0, 0, MeanChannels),
            lowest = spread.narrow(0, 0, LinearLatents).repeat(4);
        Tensor enterScale = cat([ones(latents).Times(0.5), low.reciprocal()], 0).unsqueeze(1);
        _enter = new Linear(p, "hyper_analysis.enter", latents + MeanChannels, width, scale: enterScale);
        _fine = new ResidualStack(p, "hyper_analysis.fine", width, HyperAnalysisBlocks);
        _down = new Linear(p, "hyper_analysis.down", 4 * width, width);
        _coarse = new ResidualStack(p, "hyper_analysis.coarse", width, HyperAnalysisBlocks);
        _leave = new Linear(p, "hyper_analysis.leave", width, z);
        _direct = new Linear(
            p,
            "hyper_analysis.direct",
            4 * LinearLatents,
            z,
            gain: 0,
            lowest.reciprocal().unsqueeze(1),
            AverageDc(z)
        );

        _open = new Linear(p, "scale.open", z, width, gain: 0.5);
        _coarseBack = new ResidualStack(p, "scale.coarse", width, HyperSynthesisBlocks, FixedPoint.Bound);
        _up = new Linear(p, "scale.up", width, 4 * width);
        _fineBack = new ResidualStack(p, "scale.fine", width, HyperSynthesisBlocks, FixedPoint.Bound);
        float[] typical = [.. spread.ToArray().Select(s => MathF.Log(Math.Min(s, 40) / (float)SigmaMax))];
        _sigma = new Linear(p, "scale.sigma", width, latents, gain: 0.1, bias: typical);
        _mean = new Linear(p, "mean.head", width, MeanChannels, gain: 0, low.sqrt());
        _interpolate = new Linear(
            p,
            "mean.direct",
            9 * LinearHyperLatents,
            4 * LinearLatents,
            gain: 0,
            lowest.sqrt(),
            InterpolateDc()
        );
        _logBeta = p.Normal("scale.log_beta", 0, [1], pace: 0.1);
    }

    private Linear[] Layers => [_enter, _down, _leave, _direct, _open, _up, _sigma, _mean, _interpolate];

    private ResidualStack[] Stacks => [_fine, _coarse, _coarseBack, _fineBack];

    /// <summary>z before rounding.</summary>
    public Tensor Analyse(Tensor y)
    {
        Tensor seen = cat([(y * y).Plus(EnergyFloor).log(), y.narrow(3, 0, MeanChannels)], 3);
        Tensor hidden = _coarse.Forward(_down.Forward(Rearrange.SpaceToDepth(_fine.Forward(_enter.Forward(seen)))));
        return _leave
            .Forward(hidden)
            .Plus(_direct.Forward(Rearrange.SpaceToDepth(y.narrow(3, 0, LinearLatents))))
            .Limit(SideCoder.MaxMagnitude);
    }

    public (Tensor Mean, Tensor Sigma) HyperSynthesise(Tensor z)
    {
        Tensor hidden = _fineBack.Forward(Rearrange.DepthToSpace(_up.Forward(_coarseBack.Forward(_open.Forward(z)))));
        Tensor around = Rearrange.Windows(Rearrange.PadEdges(z.narrow(3, 0, LinearHyperLatents)), 3);
        Tensor mean = _mean
            .Forward(hidden)
            .Plus(Rearrange.Widen(Rearrange.DepthToSpace(_interpolate.Forward(around)), MeanChannels));
        return (Rearrange.Widen(mean, _latents), GaussianProxy.BoundedSigma(_sigma.Forward(hidden), _logBeta, SigmaMax));
    }

    public void Export(TensorArchive model)
    {
        Array.ForEach(Layers, layer => layer.Export(model));
        Array.ForEach(Stacks, stack => stack.Export(model));
        FixedPoint.RoundLayers(model);
        Tensor raw = TensorMath.FromArray([.. Enumerable.Range(0, SigmaLevels.Count).Select(SigmaLevels.RawValue)], -1);
        model.Put(SigmaLevels.ArrayName, GaussianProxy.BoundedSigma(raw, _logBeta.cpu(), SigmaMax));
    }

    public void Adopt(TensorArchive model)
    {
        Array.ForEach(Layers, layer => layer.Adopt(model));
        Array.ForEach(Stacks, stack => stack.Adopt(model));

        // At the origin the softplus is ln 2.
        double beta = Math.Log(2) / Math.Atanh(Math.Min(0.999, SigmaLevels.Read(model)[(int)SigmaLevels.Origin] / SigmaMax));
        using var unrecorded = no_grad();
        _logBeta.copy_(TensorMath.FromArray([(float)Math.Log(beta)], 1));
    }

    /// <summary>z's first three channels start as the mean colour of their 32×32 pixels.</summary>
    private static Tensor AverageDc(int hyperLatents)
    {
        var weights = new float[4 * LinearLatents * hyperLatents];
        for (int i = 0; i < 4 * 3; i++)
        {
            weights[(((i / 3 * LinearLatents) + (i % 3)) * hyperLatents) + (i % 3)] = 0.25f / DcStep;
        }

        return TensorMath.FromArray(weights, -1, hyperLatents);
    }

    /// <summary>μ's three DC channels start as that colour plus its slope across the neighbours.</summary>
    private static Tensor InterpolateDc()
    {
        var weights = new float[9 * LinearHyperLatents * 4 * LinearLatents];
        for (int i = 0; i < 9 * 4 * 3; i++)
        {
            var (tap, corner, plane) = (i / 12, i / 3 % 4, i % 3);
            weights[(((tap * LinearHyperLatents) + plane) * 4 * LinearLatents) + (corner * LinearLatents) + plane] =
                DcStep * Slope(tap / 3, corner / 2) * Slope(tap % 3, corner % 2);
        }

        return TensorMath.FromArray(weights, -1, 4 * LinearLatents);

        static float Slope(int tap, int half) =>
            tap == 1 ? 1
            : tap / 2 == half ? 0.125f
            : -0.125f;
    }
}
