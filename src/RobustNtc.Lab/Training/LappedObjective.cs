using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>Trains the real-time model with the paper's loss, over a range of latent gains.</summary>
internal sealed class LappedObjective : IObjective
{
    private const double LowestGain = 0.35,
        HighestGain = 1.6;

    // The weight on z's rate relative to y's. Coded side information takes less air time per bit than the uncoded payload.
    private const double SideWeight = 0.75;

    // The share of the training after which h_s sees z rounded, as on air. Before that it sees z plus uniform noise, as in the
    // paper.
    private const double RoundFrom = 0.6;

    // A light transform leaves a few latents with a very large σ, so its library is deeper than the paper's and goes to lower
    // BERs.
    private const int MaxDepth = 14,
        LowerTargets = 4;

    // About 33 dB on photographs.
    private const int DefaultQualityTenths = 400;

    private const string RmsArray = "coefficient_rms";

    private readonly ITrainingSet _data;
    private readonly TrainingSettings _settings;
    private readonly LappedNetwork _network;
    private readonly float[] _rms;

    public LappedObjective(ITrainingSet data, TrainingSettings settings, TensorArchive? checkpoint)
    {
        _data = data;
        _settings = settings;
        _rms = checkpoint?.Values(RmsArray, BlockDct.Coefficients) ?? MeasureRms();
        _network = new LappedNetwork(settings.Shape, _rms, settings.Seed, settings.Device);
    }

    public ParameterSet Parameters => _network.Parameters;

    public Tensor Loss(Random random, double progress)
    {
        int batch = _settings.Batch;
        Tensor blocks = Blocks(Crops(batch, random));

        // One gain for each crop: a stratified sample that is uniform in the logarithm.
        Tensor gain = TensorMath
            .FromArray(
                [
                    .. Enumerable
                        .Range(0, batch)
                        .Select(i => (float)(LowestGain * Math.Pow(HighestGain / LowestGain, (i + random.NextDouble()) / batch))),
                ],
                -1
            )
            .to(Parameters.Device);
        using var noise = new Generator((ulong)random.NextInt64());
        var (latentNats, sideNats, reconstruction) = Run(
            blocks,
            gain,
            noise,
            progress < RoundFrom ? SideInput.Noisy : SideInput.Rounded
        );

        // loss = (R_y + w·R_z + ½·g²·squared error) / g for a gain g. With the weight ½·g² on distortion, unit noise is the
        // optimum for a strong latent at every gain. Dividing by g keeps the high qualities from drowning out the low.
        var (fold, share) = Borders(blocks.shape[1]);
        Tensor error = (reconstruction * fold.to(Parameters.Device)) - blocks;
        Tensor distortion = (error * error * share.to(Parameters.Device)).sum([1, 2, 3]) * gain * gain;
        return (latentNats.Plus(sideNats.Times(SideWeight)).Plus(distortion.Times(0.5)) / gain)
            .mean()
            .Times(1.0 / (_settings.CropSide * _settings.CropSide));
    }

    public Validation Validate()
    {
        using var noise = new Generator(1);
        return Validation.Over(
            _data.Validation,
            picture =>
            {
                var (latentNats, sideNats, reconstruction) = Run(
                    Blocks([picture]),
                    ones(1, device: Parameters.Device),
                    noise,
                    SideInput.Rounded
                );
                return (BlockTensors.ToPicture(reconstruction, picture.Width, picture.Height), latentNats, sideNats);
            }
        );
    }

    public void WarmStart(TensorArchive model) => _network.WarmStart(model);

    public void SaveConstants(TensorArchive checkpoint) => checkpoint.Arrays[RmsArray] = NamedArray.Vector(_rms);

    public TensorArchive Export(CancellationToken stop)
    {
        TensorArchive model = NtcCodec.NewArchive(
            QuantiserDesigner.Design(QuantiserLibrary.PaperTargets(LowerTargets), MaxDepth, stop),
            new Quality(DefaultQualityTenths)
        );
        _network.Export(model);
        SideFitter.Fit(new LappedTransforms(model), _data.Crop, _settings, stop).Write(model);
        return model;
    }

    public void Dispose() => _network.Dispose();

    /// <summary>
    /// For a crop of this many blocks a side: the factor on each coefficient that adds a border block's mirrored overhang back
    /// in, and the share of each block that lies inside the crop.
    /// </summary>
    /// <remarks>The DCT is orthonormal, so with these the pixels' squared error is found without leaving its domain.</remarks>
    private static (Tensor Fold, Tensor Share) Borders(long blocks)
    {
        int last = (int)blocks - 1;
        Tensor Along(Func<int, int> frequency) =>
            TensorMath.FromArray(
                [
                    .. Enumerable
                        .Range(0, (last + 1) * BlockDct.Coefficients)
                        .Select(i => BlockDct.FoldGain(i / BlockDct.Coefficients, last, frequency(i % BlockDct.Coefficients))),
                ],
                blocks,
                -1
            );
        Tensor inside = TensorMath.FromArray([.. Enumerable.Range(0, last + 1).Select(i => i % last == 0 ? 0.5f : 1)], -1, 1);
        return (
            Along(c => BlockDct.Locate(c).Vertical).unsqueeze(1) * Along(c => BlockDct.Locate(c).Horizontal),
            inside.unsqueeze(1) * inside
        );
    }

    private (Tensor LatentNats, Tensor SideNats, Tensor Blocks) Run(Tensor blocks, Tensor gain, Generator noise, SideInput input)
    {
        Tensor y = _network.Analyse(blocks),
            z = _network.Hyperprior.Analyse(y);
        Tensor noisy = SideDensity.Quantise(z, noise);
        var (mean, sigma) = _network.Hyperprior.HyperSynthesise(input == SideInput.Noisy ? noisy : z.StraightThrough(z.round()));
        ProxyOutput proxy = GaussianProxy.Apply(y, mean, sigma, gain.reshape(-1, 1, 1, 1), straightThrough: true, noise);
        return (
            proxy.Nats.sum([1, 2, 3]),
            _network.Density.Probability(noisy).log().sum([1, 2, 3]).neg(),
            _network.Synthesise(proxy.Refined, mean, proxy.Deviation)
        );
    }

    private Picture[] Crops(int count, Random random) =>
        [.. Enumerable.Range(0, count).Select(_ => _data.Crop(_settings.CropSide, random))];

    private Tensor Blocks(Picture[] pictures) => BlockTensors.From(pictures).to(Parameters.Device);

    /// <summary>The root mean square of each DCT coefficient, over 256 crops.</summary>
    private float[] MeasureRms()
    {
        using var scope = NewDisposeScope();
        Tensor blocks = BlockTensors.From(Crops(256, new Random(_settings.Seed)));
        return (blocks * blocks).mean([0, 1, 2]).sqrt().ToArray();
    }

    private enum SideInput
    {
        Noisy,
        Rounded,
    }
}
