using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>Fixed-b-Quant-ε: a uniform quantiser in natural binary, trained through a binary symmetric channel.</summary>
internal sealed class FixedQuantNetwork(BaselineShape baseline, SwinShape shape, ParameterSet p)
    : BaselineNetwork(baseline, shape, p),
        IFixedQuantCodec
{
    private readonly Linear _narrow = new(p, "narrow", shape.Width, baseline.Latents),
        _widen = new(p, "widen", baseline.Latents, shape.Width);

    private double Middle => ((1 << Baseline.Bits) - 1) / 2.0;

    /// <summary>The training pass. Gradients go straight through the rounding and the flips.</summary>
    public Tensor Simulate(Tensor pixels, Generator noise)
    {
        Tensor level = Levels(pixels),
            rest = level.detach().round(),
            received = zeros_like(rest);
        for (int weight = 1 << (Baseline.Bits - 1); weight > 0; weight /= 2)
        {
            Tensor bit = rest.Times(1.0 / weight).floor(),
                flip = rand(rest.shape, generator: noise).Plus(Baseline.FlipRate).floor().to(rest.device);
            (rest, received) = (rest - bit.Times(weight), received.Plus((bit - flip).abs().Times(weight)));
        }

        return Rebuild(level.StraightThrough(received));
    }

    /// <summary>Each latent's codeword.</summary>
    public float[] Encode(Picture picture) => Infer(() => Levels(Shape.ToPixels(picture)).nan_to_num().round().ToArray());

    public Picture Decode(float[] codewords, int width, int height) =>
        Infer(() => Shape.ToPicture(Rebuild(Shape.ToLatents(codewords, width, height)), width, height));

    private Tensor Levels(Tensor pixels) => _narrow.Forward(Transform.Analyse(pixels)).tanh().Plus(1).Times(Middle);

    private Tensor Rebuild(Tensor levels) => Transform.Synthesise(_widen.Forward(levels.Times(1 / Middle).Plus(-1)));
}
