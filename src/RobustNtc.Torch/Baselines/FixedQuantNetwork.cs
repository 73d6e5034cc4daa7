using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>Fixed-b-Quant-ε: a uniform quantiser in natural binary, trained through a binary symmetric channel.</summary>
internal sealed class FixedQuantNetwork(BaselineShape baseline, SwinShape shape, ParameterSet parameters)
    : BaselineNetwork(baseline, shape, parameters),
        IFixedQuantCodec
{
    private readonly Linear _narrow = new(parameters, "narrow", shape.Width, baseline.Latents),
        _widen = new(parameters, "widen", baseline.Latents, shape.Width);

    private double Middle => ((1 << Baseline.Bits) - 1) / 2.0;

    /// <summary>The training pass. Gradients go straight through the rounding and the flips.</summary>
    public Tensor Simulate(Tensor pixels, Generator noise)
    {
        Tensor level = Levels(pixels),
            rest = level.detach().round(),
            received = zeros_like(rest);

        // From the top bit down. floor(uniform + ε) is 1 with probability ε.
        for (int weight = 1 << (Baseline.Bits - 1); weight > 0; weight /= 2)
        {
            Tensor bit = rest.Times(1.0 / weight).floor(),
                flip = rand(rest.shape, generator: noise).Plus(Baseline.FlipRate).floor().to(rest.device);
            rest -= bit.Times(weight);

            // |bit − flip| is their exclusive or.
            received = received.Plus((bit - flip).abs().Times(weight));
        }

        return Reconstruct(level.StraightThrough(received));
    }

    /// <summary>Each latent's codeword.</summary>
    public float[] Encode(Picture picture) => Infer(() => Levels(Shape.ToPixels(picture)).nan_to_num().round().ToArray());

    public Picture Decode(float[] codewords, int width, int height) =>
        Infer(() => Shape.ToPicture(Reconstruct(Shape.ToLatents(codewords, width, height)), width, height));

    /// <summary>Each latent before rounding, squashed by tanh into the range from 0 to 2ᵇ − 1.</summary>
    private Tensor Levels(Tensor pixels) => _narrow.Forward(Transform.Analyse(pixels)).tanh().Plus(1).Times(Middle);

    private Tensor Reconstruct(Tensor levels) => Transform.Synthesise(_widen.Forward(levels.Times(1 / Middle).Plus(-1)));
}
