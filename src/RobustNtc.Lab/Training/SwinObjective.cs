using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Swin;
using RobustNtc.Codec.Torch;
using RobustNtc.Lab.Data;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>
/// Trains one of the paper's networks with the paper's loss: MSE in grey levels, plus λ times each rate in bits per pixel.
/// </summary>
internal sealed class SwinObjective(ITrainingSet data, TrainingSettings settings, SwinShape shape) : IObjective
{
    private const int PaperDepth = 8;

    private readonly SwinNetwork _network = new(shape, new ParameterSet(settings.Seed, settings.Device));

    public ParameterSet Parameters => _network.Parameters;

    public Tensor Loss(Random random, double progress)
    {
        int side = settings.CropSide;
        Tensor pixels = Pixels([.. Enumerable.Range(0, settings.Batch).Select(_ => data.Crop(side, random))]);
        using var noise = new Generator((ulong)random.NextInt64());
        var (latentNats, sideNats, rebuilt) = Run(pixels, noise);
        Tensor error = (rebuilt - pixels).Times(PixelTensors.GreyLevelsPerUnit);
        Tensor rates = latentNats.Times(shape.Lambdas.Y).Plus(sideNats.Times(shape.Lambdas.Z));
        return (error * error).mean().Plus(rates.Times(1 / (Math.Log(2) * pixels.numel() / 3)));
    }

    public Validation Validate()
    {
        using var noise = new Generator(1);
        return Validation.Over(data.Validation, picture =>
        {
            var (latentNats, sideNats, rebuilt) = Run(Pixels([picture]), noise);
            return (PixelTensors.ToPicture(rebuilt, picture.Width, picture.Height), latentNats, sideNats);
        });
    }

    public void SaveConstants(TensorArchive checkpoint) => shape.Write(checkpoint);

    public TensorArchive Export(CancellationToken stop)
    {
        TensorArchive model = Model.NewArchive(
            QuantiserDesigner.Design(QuantiserLibrary.PaperTargets(), PaperDepth, stop),
            new Quality(Quality.UnitTenths)
        );
        _network.Export(model);
        return model;
    }

    public void Dispose() => _network.Dispose();

    private Tensor Pixels(Picture[] pictures) =>
        PixelTensors.From(pictures, shape.Padded(pictures[0].Width), shape.Padded(pictures[0].Height)).to(Parameters.Device);

    private (Tensor LatentNats, Tensor SideNats, Tensor Pixels) Run(Tensor pixels, Generator noise)
    {
        Tensor y = _network.Transform.Analyse(pixels),
            z = SideDensity.Quantise(_network.Hyperprior.Analyse(y), noise);
        var (mean, raw) = _network.Hyperprior.Predict(z);
        Tensor sigma = _network.Sigma(raw);
        ProxyOutput proxy = GaussianProxy.Apply(y, mean, sigma, TensorMath.Number(1), noise);
        return (
            proxy.Nats.sum(),
            _network.Density.Probability(z).log().sum().neg(),
            _network.Synthesise(proxy.Refined, mean, sigma)
        );
    }
}
