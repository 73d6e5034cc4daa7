using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>MDJCM, variant A (Zhang et al., arXiv 2406.05437), with its widths scaled to the preset's.</summary>
internal sealed class MdjcmNetwork : BaselineNetwork, IMdjcmCodec
{
    // Real values sent for each bit of a patch's entropy, after the first reduction and after the second.
    private const double WideEta = 0.4,
        NarrowEta = 0.2;

    private readonly ConvolutionalHyperprior _hyperprior;
    private readonly SideDensity _density;
    private readonly Mlp _enter;
    private readonly LayerNorm _norm;
    private readonly LengthLayer _first,
        _second,
        _back;
    private readonly ConditionedBlocks _wide,
        _narrow,
        _decoder;
    private readonly Denoiser _denoiser;

    public MdjcmNetwork(BaselineShape baseline, SwinShape shape, ParameterSet p)
        : base(baseline, shape, p)
    {
        int width = shape.Width;
        Lengths = new PatchLengths(p, width);
        (_hyperprior, _density) = (new(p, shape), new(p, shape.HyperWidth));
        (_enter, _norm) = (new(p, "enter", 2 * width, 8 * width, width), new(p, "norm", width));
        (_first, _second, _back) = (new(p, "first", width), new(p, "second", width), new(p, "back", width));
        (_wide, _narrow, _decoder) = (new(p, "wide", shape, 2), new(p, "narrow", shape, 2), new(p, "decoder", shape, 4));
        _denoiser = new Denoiser(p, 8 * (100 * width / (8 * 256)));
    }

    public PatchLengths Lengths { get; }

    IReadOnlyList<int> IMdjcmCodec.PatchLengths => Lengths.Values;

    /// <summary>The training pass: through the channel, and the noiseless rounded path with its rates.</summary>
    public (Tensor Rebuilt, Tensor Noiseless, Tensor LatentNats, Tensor SideNats) Simulate(
        Tensor pixels,
        Conditions conditions,
        Generator noise
    )
    {
        Tensor y = Transform.Analyse(pixels),
            z = SideDensity.Quantise(_hyperprior.Analyse(y), noise);
        var (mean, sigma) = HyperSynthesise(z);
        var (surprise, wide, narrow) = Rate(Mass(y - mean, sigma).detach());
        Tensor kept = Lengths.Mask(narrow),
            x = Compress(y, surprise, wide, narrow, conditions);
        QamAxis axis = conditions.Axis;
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
            var (surprise, wide, narrow) = Rate(Mass(y - mean, sigma));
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

    private static Tensor Places(Tensor kept) => kept.flatten().nonzero().flatten();

    private static Tensor Pack(Tensor x, Tensor kept) => x.flatten().index_select(0, Places(kept));

    private (Tensor Mean, Tensor Sigma) HyperSynthesise(Tensor z)
    {
        var (mean, raw) = _hyperprior.HyperSynthesise(z);
        return (mean, raw.Limit(30).exp().log1p().Plus(0.11));
    }

    private (Tensor Surprise, Tensor Wide, Tensor Narrow) Rate(Tensor mass)
    {
        Tensor bits = mass.log2().sum(3, keepdim: true).neg();
        return (mass.neg().Plus(1), Lengths.Choose(bits.Times(WideEta)), Lengths.Choose(bits.Times(NarrowEta)));
    }

    private Tensor Compress(Tensor y, Tensor surprise, Tensor wide, Tensor narrow, Conditions conditions)
    {
        Tensor x = _first.Tag(y.Plus(_enter.Forward(surprise, y)), wide);
        x = _first.Forward(_wide.Forward(x, conditions), wide) * Lengths.Mask(wide);
        x = _second.Forward(_norm.Forward(_narrow.Forward(_second.Tag(x, narrow), conditions)), narrow);
        return QamAxis.Normalise(x, Lengths.Mask(narrow));
    }

    private Tensor Expand(Tensor packed, Tensor narrow, Conditions conditions)
    {
        Tensor kept = Lengths.Mask(narrow);
        Tensor x = zeros_like(kept).flatten().scatter(0, Places(kept), _denoiser.Forward(packed)).reshape(kept.shape);
        return Transform.Synthesise(_decoder.Forward(_back.Tag(_back.Forward(x, narrow), narrow), conditions));
    }
}
