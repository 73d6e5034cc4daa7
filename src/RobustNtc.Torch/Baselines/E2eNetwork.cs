using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>E2E-Fixed-MQAM: a fixed number of QAM points, refined by an MLP that sees the channel.</summary>
/// <remarks>
/// Outside, values run channel by channel, and the first channel meets the strongest subcarriers. An SNR is each value's own
/// after water-filling, and 0 for a value that gets no power.
/// </remarks>
internal sealed class E2eNetwork(BaselineShape baseline, SwinShape shape, ParameterSet parameters)
    : BaselineNetwork(baseline, shape, parameters),
        IE2eQamCodec
{
    private readonly Mlp _refine = new(parameters, "refine", shape.Width + baseline.Latents, 4 * shape.Width, shape.Width),
        _restore = new(parameters, "restore", 2 * baseline.Latents, 4 * shape.Width, shape.Width);
    private readonly Linear _narrow = new(parameters, "narrow", shape.Width, baseline.Latents),
        _widen = new(parameters, "widen", baseline.Latents, shape.Width);

    private QamAxis Axis => new(TensorMath.Number(1 << Baseline.Bits));

    /// <summary>The training pass, with straight-through modulation and demodulation.</summary>
    /// <param name="power">Each value's share of the power; these and the SNRs are laid out as the latents are.</param>
    public Tensor Simulate(Tensor pixels, Tensor snr, Tensor power, Generator noise)
    {
        // The points are scaled to spend the budget exactly, so the noise scales with their power.
        Tensor sent = Modulate(pixels, snr);
        Tensor deviation = (QamAxis.MeanSquare(sent, power) / snr.AtLeast(1e-3)).sqrt();
        return Reconstruct(sent.Plus(randn(sent.shape, generator: noise).to(sent.device) * deviation), snr);
    }

    public float[] Encode(Picture picture, float[] snr) =>
        Infer(() =>
            Modulate(Shape.ToPixels(picture), ByChannel(snr, picture.Width, picture.Height)).permute(3, 0, 1, 2).ToArray()
        );

    public Picture Decode(float[] values, float[] snr, int width, int height) =>
        Infer(() => Shape.ToPicture(Reconstruct(ByChannel(values, width, height), ByChannel(snr, width, height)), width, height));

    /// <summary>What the MLPs see of the channel: ½·ln(1 + SNR), the capacity of a real value in nats.</summary>
    private static Tensor SnrFeature(Tensor snr) => snr.log1p().Times(0.5);

    /// <summary>Values that run channel by channel, as [batch, row, column, channel].</summary>
    private Tensor ByChannel(float[] values, int width, int height) =>
        TensorMath.FromArray(values, [-1, .. Shape.Plane(width, height)]).permute(1, 2, 3, 0).contiguous();

    private Tensor Modulate(Tensor pixels, Tensor snr)
    {
        Tensor y = Transform.Analyse(pixels),
            x = _narrow.Forward(y.Plus(_refine.Forward(y, SnrFeature(snr))));
        return Axis.Nearest(QamAxis.Normalise(x, ones_like(x)));
    }

    /// <summary>Takes the nearest points, shrinks them by the Wiener factor SNR/(SNR + 1), and synthesises.</summary>
    private Tensor Reconstruct(Tensor received, Tensor snr)
    {
        Tensor x = Axis.Nearest(received) * snr / snr.Plus(1);
        return Transform.Synthesise(_widen.Forward(x).Plus(_restore.Forward(x, SnrFeature(snr))));
    }
}
