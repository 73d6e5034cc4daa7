using RobustNtc.Codec.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>The modulation and SNR that MDJCM is told of: one of each for every picture of a batch, or one for all.</summary>
internal sealed class Conditions(int[] bitsPerAxis, float[] snrDb, Device device)
{
    public Tensor OneHot { get; } =
        Each(
            [.. bitsPerAxis.SelectMany(bits => Enumerable.Range(1, IMdjcmCodec.MaxBitsPerAxis).Select(i => i == bits ? 1f : 0))],
            snrDb.Length,
            device
        );

    public Tensor Bels { get; } = Each([.. snrDb.Select(db => db / 10)], snrDb.Length, device);

    public Tensor Snr => Bels.Times(Math.Log(10)).exp();

    public QamAxis Axis { get; } = new(Each([.. bitsPerAxis.Select(bits => (float)(1 << bits))], snrDb.Length, device));

    private static Tensor Each(float[] values, int batch, Device device) =>
        TensorMath.FromArray(values, batch, 1, 1, -1).to(device);
}

/// <summary>Swin blocks, each followed by a gain and an offset for the modulation, and a scale and a shift for the SNR.</summary>
internal sealed class ConditionedBlocks(ParameterSet p, string name, SwinShape shape, int count)
{
    // softplus(x) = 1.
    private const double UnitGain = 0.5413;

    private readonly (SwinBlock Block, Linear Order, Mlp Snr)[] _layers =
    [
        .. Enumerable
            .Range(0, count)
            .Select(i =>
                (
                    new SwinBlock(
                        p,
                        $"{name}.{i}",
                        shape.Width,
                        shape.Window,
                        i % 2 == 0 ? Windowing.Aligned : Windowing.Shifted
                    ),
                    new Linear(p, $"{name}.{i}.order", IMdjcmCodec.MaxBitsPerAxis, 2 * shape.Width, gain: 0),
                    new Mlp(p, $"{name}.{i}.snr", 1 + shape.Width, shape.Width, 2 * shape.Width)
                )
            ),
    ];

    public Tensor Forward(Tensor x, Conditions conditions)
    {
        foreach (var (block, order, snr) in _layers)
        {
            Tensor[] byOrder = order.Forward(conditions.OneHot).chunk(2, 3);
            x = (block.Forward(x) * byOrder[0].Plus(UnitGain).exp().log1p()).Plus(byOrder[1]);
            Tensor[] bySnr = snr.Forward(conditions.Bels.expand(x.shape[0], 1, 1, 1), x.mean([1, 2], keepdim: true)).chunk(2, 3);
            x = (x * bySnr[0].Plus(1)).Plus(bySnr[1]);
        }

        return x;
    }
}
