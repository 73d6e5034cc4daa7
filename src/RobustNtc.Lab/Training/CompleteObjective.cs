using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Radio.Schemes;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Codec.Lapped.LappedShape;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace RobustNtc.Lab.Training;

/// <summary>Trains a complete model. Its transform is fixed, so its two networks have a loss each.</summary>
/// <remarks>
/// The hyperprior has the paper's rate and distortion, over a range of gains. The post-filter has the squared error of pictures
/// that crossed the real link under that hyperprior, as a share of their error without it: so it raises the mean PSNR.
/// </remarks>
internal sealed class CompleteObjective : IObjective
{
    private const double LowestGain = 0.3,
        HighestGain = 2.5;

    // The share of the training after which h_s sees z rounded, as on air.
    private const double RoundFrom = 0.6;

    // A crop that costs more nats a pixel than this, as a dithered one does, is weighed down to it.
    private const double MaxCost = 2.5;

    // A crop's squared error counts as at least this for each value: half a grey level's.
    private const float LeastMse = 0.003f;

    private const double DrawnShare = 0.08;

    // About 33 dB on photographs.
    private const int DefaultQualityTenths = 345;

    private const string RmsArray = "latent_rms";

    private static readonly TrainingLink ValidationLink = new(Scheme.Hybrid, Quality.UnitTenths / 10.0, SnrDb: 10, Seed: 1);

    private readonly ITrainingSet _data;
    private readonly TrainingSettings _settings;
    private readonly CompleteNetwork _network;
    private readonly float[] _rms,
        _sigmas;

    public CompleteObjective(ITrainingSet data, TrainingSettings settings, TensorArchive? checkpoint)
    {
        using var scope = NewDisposeScope();
        _data = data;
        _settings = settings;
        _rms = checkpoint?.Values(RmsArray, AllLatents) ?? MeasureRms();
        _network = new CompleteNetwork(settings.Shape, _rms, settings.Seed, settings.Device);
        _sigmas = _network.Hyperprior.Sigmas();
    }

    public ParameterSet Parameters => _network.Parameters;

    public Tensor Loss(Random random, double progress)
    {
        int batch = _settings.Batch,
            side = _settings.CropSide;
        Picture[] crops = [.. Enumerable.Range(0, batch).Select(_ => Crop(side, random))];
        TrainingLink[] links = Array.ConvertAll(crops, _ => TrainingLink.Draw(random));
        var (y, axes) = Latents(crops);
        using var noise = new Generator((ulong)random.NextInt64());
        Tensor z = _network.Hyperprior.Analyse(y.to(Parameters.Device)),
            noisy = SideDensity.Quantise(z, noise);
        var (mean, raw) = _network.Hyperprior.HyperSynthesiseRaw(progress < RoundFrom ? noisy : z.StraightThrough(z.round()));

        // These copies of μ and σ go through the link, and then become their own gradients.
        Tensor meanSlope = mean.detach().cpu().clone(),
            rawSlope = raw.detach().cpu().clone();
        var samples = new FilterSamples(batch, side, side);
        var weights = new float[batch];
        var costs = new double[batch];
        double[] gains =
        [
            .. Enumerable
                .Range(0, batch)
                .Select(i => LowestGain * Math.Pow(HighestGain / LowestGain, (i + random.NextDouble()) / batch)),
        ];
        Parallel.For(0, batch, Cores.Options(), i =>
        {
            Span<float> latents = y.Slice(i),
                means = meanSlope.Slice(i),
                raws = rawSlope.Slice(i);
            Send(crops[i], axes[i], latents, means, raws, links[i], patches => samples.Take(i, patches, crops[i]));

            // Dividing by the gain keeps the high qualities from drowning out the low.
            double cost = PriorCost.Differentiate(latents, means, raws, (float)gains[i]).Total,
                weight = 1 / Math.Max(gains[i] * side * side, cost / MaxCost) / batch;
            weights[i] = (float)weight;
            costs[i] = weight * cost;
            TensorPrimitives.Multiply(means, weights[i], means);
            TensorPrimitives.Multiply(raws, weights[i], raws);
        });

        Tensor slopes = (mean * meanSlope.to(Parameters.Device)).sum().Plus((raw * rawSlope.to(Parameters.Device)).sum()),
            latentCost = slopes.StraightThrough(TensorMath.Number(costs.Sum()).to(Parameters.Device)),
            sideCost = (_network.SideNats(noisy) * TensorMath.FromArray(weights, -1).to(Parameters.Device)).sum();
        return latentCost.Plus(sideCost).Plus(samples.RelativeError(_network, LeastMse));
    }

    /// <summary>Through <c>hybrid</c> at 10 dB and the quality of unit gain, where the rates are the proxy's.</summary>
    public Validation Validate() => Validation.Over(_data.Validation, picture =>
        {
            var (y, axes) = Latents([picture]);
            Tensor z = _network.Hyperprior.Analyse(y.to(Parameters.Device)).round();
            var (mean, raw) = _network.Hyperprior.HyperSynthesiseRaw(z);
            Span<float> means = mean.ToArray(),
                raws = raw.ToArray();
            var samples = new FilterSamples(1, picture.Width, picture.Height);
            Picture? filtered = null;
            Send(picture, axes[0], y.Slice(0), means, raws, ValidationLink, patches =>
            {
                samples.Take(0, patches, picture);
                filtered = samples.Correct(_network, patches, picture.Width, picture.Height);
            });

            double nats = PriorCost.Differentiate(y.Slice(0), means, raws, gain: 1).Rate;
            return (filtered!, TensorMath.Number(nats), _network.SideNats(z));
        });

    public void WarmStart(TensorArchive model) => _network.WarmStart(model);

    public void SaveConstants(TensorArchive checkpoint) => checkpoint.Arrays[RmsArray] = NamedArray.Vector(_rms);

    public TensorArchive Export(CancellationToken stop)
    {
        TensorArchive model = NtcCodec.NewArchive(
            QuantiserDesigner.ForHeavyTails(Model.RealTime.Ntc.Library, stop),
            new Quality(DefaultQualityTenths)
        );
        _network.Export(model);
        SideFitter.Fit(new CompleteTransforms(model), Crop, _settings, stop).Write(model);
        return model;
    }

    public void Dispose() => _network.Dispose();

    /// <param name="pictures">All of one size.</param>
    private static (Tensor Y, ColourAxes[] Axes) Latents(Picture[] pictures)
    {
        Tensor y = empty(
            pictures.Length,
            BlockDct.LatentCount(pictures[0].Height),
            BlockDct.LatentCount(pictures[0].Width),
            AllLatents
        );
        var axes = new ColourAxes[pictures.Length];
        foreach (var (i, picture) in pictures.Index())
        {
            (Plane latents, axes[i]) = FilterBank.Analyse(picture);
            latents.Data.Span.CopyTo(y.Slice(i));
            latents.Dispose();
        }

        return (y, axes);
    }

    private Picture Crop(int side, Random random) =>
        random.NextDouble() < DrawnShare ? Screens.Draw(_data.Crop(side, random), random) : _data.Crop(side, random);

    /// <param name="received">Is given the picture as the post-filter would be.</param>
    private void Send(
        Picture picture,
        ColourAxes axes,
        ReadOnlySpan<float> y,
        ReadOnlySpan<float> means,
        ReadOnlySpan<float> raw,
        TrainingLink link,
        Action<Patches> received
    )
    {
        int columns = BlockDct.LatentCount(picture.Width);
        var prior = new PriorPlanes(new Plane(BlockDct.LatentCount(picture.Height), columns, MeanChannels), AllLatents, _sigmas);
        SigmaLevels.Choose(raw, prior.Levels.Span);
        means.CopyTo(prior.Means.Data.Span);
        using var latents = new Rented<float>(y.Length);
        y.CopyTo(latents.Span);
        using AnalysedPicture analysed = CompleteCodec.Select(picture.Width, picture.Height, latents, axes, prior, codedZ: []);
        using LatentEstimate estimate = link.Carry(analysed);
        using PlanarImage image = FilterBank.Synthesise(estimate.Values, analysed.Prior.Map!, axes.Matrix, columns);
        received(new Patches(image, estimate, analysed.Prior.Map!));
    }

    /// <summary>The root mean square of each latent, over 64 crops.</summary>
    private float[] MeasureRms()
    {
        var random = new Random(_settings.Seed);
        Tensor y = Latents([.. Enumerable.Range(0, 64).Select(_ => _data.Crop(_settings.CropSide, random))]).Y;
        return (y * y).mean([0, 1, 2]).sqrt().ToArray();
    }
}
