using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>The modulation and SNR that MDJCM is told of: one of each for every picture of a batch, or one for all.</summary>
internal sealed class Conditions(int[] bitsPerAxis, float[] snrDb, Device device)
{
    /// <summary>The modulation, one-hot over 1 to 5 bits on each axis.</summary>
    public Tensor OneHot { get; } =
        PerPicture(
            [.. bitsPerAxis.SelectMany(bits => Enumerable.Range(1, IMdjcmCodec.MaxBitsPerAxis).Select(i => i == bits ? 1f : 0))],
            snrDb.Length,
            device
        );

    /// <summary>The SNR in dB over 10, as the networks take it.</summary>
    public Tensor Bels { get; } = PerPicture([.. snrDb.Select(db => db / 10)], snrDb.Length, device);

    /// <summary>The linear SNR.</summary>
    public Tensor Snr => Bels.Times(Math.Log(10)).exp();

    public QamAxis Axis { get; } = new(PerPicture([.. bitsPerAxis.Select(bits => (float)(1 << bits))], snrDb.Length, device));

    private static Tensor PerPicture(float[] values, int batch, Device device) =>
        TensorMath.FromArray(values, batch, 1, 1, -1).to(device);
}

/// <summary>
/// MDJCM's Swin blocks. Each is followed by two feature-wise affine maps (FiLM): one chosen by the modulation, and one computed
/// from the SNR and the mean of the features.
/// </summary>
internal sealed class ConditionedBlocks(ParameterSet parameters, string name, SwinShape shape, int count)
{
    // ln(e − 1), whose softplus is 1: the gain starts at 1.
    private const double UnitGain = 0.5413;

    private readonly (SwinBlock Block, Linear Modulation, Mlp Snr)[] _layers =
    [
        .. Enumerable
            .Range(0, count)
            .Select(i =>
                (
                    new SwinBlock(
                        parameters,
                        $"{name}.{i}",
                        shape.Width,
                        shape.Window,
                        i % 2 == 0 ? Windowing.Aligned : Windowing.Shifted
                    ),
                    new Linear(parameters, $"{name}.{i}.order", IMdjcmCodec.MaxBitsPerAxis, 2 * shape.Width, gain: 0),
                    new Mlp(parameters, $"{name}.{i}.snr", 1 + shape.Width, shape.Width, 2 * shape.Width)
                )
            ),
    ];

    public Tensor Forward(Tensor x, Conditions conditions)
    {
        foreach (var (block, modulation, snr) in _layers)
        {
            Tensor[] byModulation = modulation.Forward(conditions.OneHot).chunk(2, 3);
            x = (block.Forward(x) * byModulation[0].Plus(UnitGain).exp().log1p()).Plus(byModulation[1]);
            Tensor[] bySnr = snr.Forward(conditions.Bels.expand(x.shape[0], 1, 1, 1), x.mean([1, 2], keepdim: true)).chunk(2, 3);
            x = (x * bySnr[0].Plus(1)).Plus(bySnr[1]);
        }

        return x;
    }
}
