using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>
/// The MDJCM baseline, variant A (Zhang et al., arXiv 2406.05437), with its widths scaled to the Swin preset's.
/// </summary>
/// <remarks>
/// A hyperprior gives the entropy of each patch (a position of y). Two reductions then cut the patch to a number of values in
/// proportion to that entropy: first to a wide length, then to the narrow one that is sent. Tensors named wide and narrow hold
/// each patch's index into the lengths, and surprise is 1 − p for each latent.
/// </remarks>
internal sealed class MdjcmNetwork : BaselineNetwork, IMdjcmCodec
{
    // Real values sent for each bit of a patch's entropy, after the first reduction and after the second.
    private const double WideEta = 0.4,
        NarrowEta = 0.2;

    private readonly ConvolutionalHyperprior _hyperprior;
    private readonly SideDensity _density;
    private readonly Mlp _entropyFusion;
    private readonly LayerNorm _norm;
    private readonly LengthLayer _firstReduction,
        _secondReduction,
        _expansion;
    private readonly ConditionedBlocks _wideBlocks,
        _narrowBlocks,
        _decoder;
    private readonly Denoiser _denoiser;

    public MdjcmNetwork(BaselineShape baseline, SwinShape shape, ParameterSet parameters)
        : base(baseline, shape, parameters)
    {
        int width = shape.Width;
        Lengths = new PatchLengths(parameters, width);
        _hyperprior = new ConvolutionalHyperprior(parameters, shape);
        _density = new SideDensity(parameters, shape.HyperWidth);
        _entropyFusion = new Mlp(parameters, "enter", 2 * width, 8 * width, width);
        _norm = new LayerNorm(parameters, "norm", width);
        _firstReduction = new LengthLayer(parameters, "first", width);
        _secondReduction = new LengthLayer(parameters, "second", width);
        _expansion = new LengthLayer(parameters, "back", width);
        _wideBlocks = new ConditionedBlocks(parameters, "wide", shape, 2);
        _narrowBlocks = new ConditionedBlocks(parameters, "narrow", shape, 2);
        _decoder = new ConditionedBlocks(parameters, "decoder", shape, 4);

        // The published 100 channels at a width of 256, scaled and rounded down to a multiple of 8.
        _denoiser = new Denoiser(parameters, 8 * (100 * width / (8 * 256)));
    }

    public PatchLengths Lengths { get; }

    IReadOnlyList<int> IMdjcmCodec.PatchLengths => Lengths.Values;

    /// <summary>The training pass: through the channel, and the noiseless rounded path with its rates.</summary>
    public (Tensor Reconstruction, Tensor Noiseless, Tensor LatentNats, Tensor SideNats) Simulate(
        Tensor pixels,
        Conditions conditions,
        Generator noise
    )
    {
        Tensor y = Transform.Analyse(pixels),
            z = SideDensity.Quantise(_hyperprior.Analyse(y), noise);
        var (mean, sigma) = HyperSynthesise(z);
        var (surprise, wide, narrow) = AllocateLengths(Mass(y - mean, sigma).detach());
        Tensor kept = Lengths.Mask(narrow),
            x = Compress(y, surprise, wide, narrow, conditions);
        QamAxis axis = conditions.Axis;

        // In training, uniform noise stands in for the rounding to QAM points, at both ends.
        Tensor sent = is_grad_enabled() ? axis.Dither(axis.Clip(x), noise) : axis.Nearest(x);
        Tensor received = sent.Plus(
            randn(x.shape, generator: noise).to(x.device) * (QamAxis.MeanSquare(sent, kept) / conditions.Snr).sqrt()
        );
        received = is_grad_enabled() ? axis.Dither(axis.Clip(received), noise) : axis.Nearest(received);
        return (
            Expand(Pack(received, kept), narrow, conditions),
            Transform.Synthesise(y.StraightThrough((y - mean).round().Plus(mean))),
            Mass(SideDensity.Quantise(y - mean, noise), sigma).log().sum().neg(),
            _density.Probability(z).log().sum().neg()
        );
    }

    public MdjcmLatents Analyse(Picture picture) =>
        Infer(() =>
        {
            Tensor y = Transform.Analyse(Shape.ToPixels(picture));
            var (mean, sigma) = HyperSynthesise(_hyperprior.Analyse(y).round());
            var (surprise, wide, narrow) = AllocateLengths(Mass(y - mean, sigma));
            return new MdjcmLatents(
                picture.Width,
                picture.Height,
                y.ToArray(),
                surprise.ToArray(),
                wide.ToArray(),
                narrow.ToArray()
            );
        });

    /// <summary>The kept values, patch by patch, on the constellation's axis.</summary>
    public float[] Encode(MdjcmLatents latents, int bitsPerAxis, float snrDb) =>
        Infer(() =>
        {
            Tensor Plane(float[] values) => Shape.ToLatents(values, latents.Width, latents.Height);
            var conditions = new Conditions([bitsPerAxis], [snrDb], CPU);
            Tensor narrow = Plane(latents.Narrow),
                x = Compress(Plane(latents.Values), Plane(latents.Surprise), Plane(latents.Wide), narrow, conditions);
            return Pack(conditions.Axis.Nearest(x), Lengths.Mask(narrow)).ToArray();
        });

    public Picture Decode(float[] values, float[] narrow, int bitsPerAxis, float snrDb, int width, int height) =>
        Infer(() =>
        {
            var conditions = new Conditions([bitsPerAxis], [snrDb], CPU);
            Tensor points = conditions.Axis.Nearest(TensorMath.FromArray(values, -1)).flatten();
            return Shape.ToPicture(Expand(points, Shape.ToLatents(narrow, width, height), conditions), width, height);
        });

    /// <summary>The Gaussian mass of a unit bin, taken on the lower tail.</summary>
    private static Tensor Mass(Tensor residual, Tensor sigma)
    {
        Tensor distance = residual.abs(),
            scale = sigma.Times(Math.Sqrt(2));
        return ((distance.Plus(-0.5) / scale).erfc() - (distance.Plus(0.5) / scale).erfc()).Times(0.5).Plus(1e-9);
    }

    private static Tensor KeptIndices(Tensor kept) => kept.flatten().nonzero().flatten();

    /// <summary>The values that the mask keeps, patch by patch.</summary>
    private static Tensor Pack(Tensor x, Tensor kept) => x.flatten().index_select(0, KeptIndices(kept));

    private (Tensor Mean, Tensor Sigma) HyperSynthesise(Tensor z)
    {
        var (mean, raw) = _hyperprior.HyperSynthesise(z);

        // σ = softplus(raw) + 0.11, the usual lower bound on the scale in hyperprior models.
        return (mean, raw.Clamp(30).exp().log1p().Plus(0.11));
    }

    private (Tensor Surprise, Tensor Wide, Tensor Narrow) AllocateLengths(Tensor mass)
    {
        Tensor bits = mass.log2().sum(3, keepdim: true).neg();
        return (mass.neg().Plus(1), Lengths.Choose(bits.Times(WideEta)), Lengths.Choose(bits.Times(NarrowEta)));
    }

    /// <summary>The encoder: both reductions, and scaling to unit power.</summary>
    private Tensor Compress(Tensor y, Tensor surprise, Tensor wide, Tensor narrow, Conditions conditions)
    {
        Tensor x = _firstReduction.AddRateToken(y.Plus(_entropyFusion.Forward(surprise, y)), wide);
        x = _firstReduction.Forward(_wideBlocks.Forward(x, conditions), wide) * Lengths.Mask(wide);
        x = _secondReduction.Forward(
            _norm.Forward(_narrowBlocks.Forward(_secondReduction.AddRateToken(x, narrow), conditions)),
            narrow
        );
        return QamAxis.Normalise(x, Lengths.Mask(narrow));
    }

    /// <summary>The decoder: denoises the received values, puts them back in their patches, and synthesises.</summary>
    private Tensor Expand(Tensor packed, Tensor narrow, Conditions conditions)
    {
        Tensor kept = Lengths.Mask(narrow);
        Tensor x = zeros_like(kept).flatten().scatter(0, KeptIndices(kept), _denoiser.Forward(packed)).reshape(kept.shape);
        return Transform.Synthesise(_decoder.Forward(_expansion.AddRateToken(_expansion.Forward(x, narrow), narrow), conditions));
    }
}
