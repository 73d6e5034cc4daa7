using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Loopback;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Emulation;
using RobustNtc.Torch.Baselines;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>Trains a learned baseline through its own channel, drawn anew for every picture.</summary>
internal sealed class BaselineObjective(ITrainingSet data, TrainingSettings settings, SwinShape shape, BaselineShape baseline)
    : SwinObjective(data, settings, shape)
{
    private readonly BaselineNetwork _network = BaselineNetwork.Create(
        baseline,
        shape,
        new ParameterSet(settings.Seed, settings.Device)
    );

    public override ParameterSet Parameters => _network.Parameters;

    public override TensorArchive Export(CancellationToken stop) => _network.Export();

    protected override Pass Run(Tensor pixels, Random random, Generator noise)
    {
        int[] batch = [.. Enumerable.Range(0, (int)pixels.shape[0])];
        if (_network is MdjcmNetwork mdjcm)
        {
            var conditions = new Conditions(
                Array.ConvertAll(batch, _ => random.Next(IMdjcmCodec.MaxBitsPerAxis) + 1),
                Array.ConvertAll(batch, _ => float.Lerp(IMdjcmCodec.LowestSnrDb, IMdjcmCodec.HighestSnrDb, random.NextSingle())),
                Parameters.Device
            );
            var (reconstruction, noiseless, latentNats, sideNats) = mdjcm.Simulate(pixels, conditions, noise);
            return new Pass(reconstruction, latentNats, sideNats, noiseless);
        }

        long[] plane = [.. pixels.shape[1..3].Select(side => side / _network.Shape.Stride)];
        int values = (int)(plane[0] * plane[1] * baseline.Latents);

        // The other two baselines have a fixed rate and no side information.
        Tensor nats = TensorMath.Number(Math.Log(2) * baseline.Bits * values * batch.Length),
            noSideNats = TensorMath.Number(0);
        if (_network is FixedQuantNetwork fixedQuant)
        {
            return new Pass(fixedQuant.Simulate(pixels, noise), nats, noSideNats);
        }

        // e2e-qam: a new fade for each picture, with its subcarriers sorted from the strongest and water-filled.
        var channel = new PaperChannel(new ChannelSettings { SnrDb = baseline.SnrDb, Seed = random.Next() });
        double[][] gains = Array.ConvertAll(
            batch,
            _ =>
            {
                channel.Advance();
                return channel.Snr.OrderDescending().ToArray();
            }
        );
        Tensor power = PerValue(gains.Select(WaterFilling.Pour));
        return new Pass(((E2eNetwork)_network).Simulate(pixels, PerValue(gains) * power, power, noise), nats, noSideNats);

        // From a number for each subcarrier to one for each value that it carries.
        Tensor PerValue(IEnumerable<double[]> rows) =>
            TensorMath
                .FromArray(
                    [
                        .. rows.SelectMany(row =>
                            Enumerable.Range(0, values).Select(i => (float)row[(long)i * row.Length / values])
                        ),
                    ],
                    [batch.Length, -1, .. plane]
                )
                .permute(0, 2, 3, 1)
                .contiguous()
                .to(Parameters.Device);
    }
}
