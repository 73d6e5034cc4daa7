using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>
/// Trains the paper's own Swin network. Unit Gaussian noise on the latents (the Gaussian proxy) stands in for quantiser and
/// channel.
/// </summary>
internal sealed class ProxyObjective(ITrainingSet data, TrainingSettings settings, SwinShape shape)
    : SwinObjective(data, settings, shape)
{
    // The deepest quantiser of the paper's library, in bits.
    private const int PaperDepth = 8;

    private readonly SwinNetwork _network = new(shape, new ParameterSet(settings.Seed, settings.Device));

    // The library does not depend on the weights, so a warm start keeps its model's.
    private readonly QuantiserLibrary? _library = settings.Start is { } start ? QuantiserLibrary.Read(start) : null;

    public override ParameterSet Parameters => _network.Parameters;

    public override void WarmStart(TensorArchive model) => _network.WarmStart(model);

    public override TensorArchive Export(CancellationToken stop)
    {
        TensorArchive model = NtcCodec.NewArchive(
            _library ?? QuantiserDesigner.Design(QuantiserLibrary.PaperTargets(), PaperDepth, stop),
            new Quality(Quality.UnitTenths)
        );
        _network.Export(model);
        return model;
    }

    protected override Pass Run(Tensor pixels, Random random, Generator noise)
    {
        Tensor y = _network.Transform.Analyse(pixels),
            z = SideDensity.Quantise(_network.Hyperprior.Analyse(y), noise);
        var (mean, raw) = _network.Hyperprior.HyperSynthesise(z);
        Tensor sigma = _network.Sigma(raw);
        ProxyOutput proxy = GaussianProxy.Apply(y, mean, sigma, TensorMath.Number(1), straightThrough: false, noise);
        return new Pass(
            _network.Synthesise(proxy.Refined, mean, sigma),
            proxy.Nats.sum(),
            _network.Density.Probability(z).log().sum().neg()
        );
    }
}
