using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Torch;
using static TorchSharp.torch;

namespace RobustNtc.Codec.Swin;

/// <summary>Runs a trained <see cref="SwinNetwork"/> for the link, in TorchSharp on the CPU.</summary>
internal sealed class SwinTransforms : ITransforms
{
    // Attention over the first stage takes some kilobytes for each pixel.
    private const int MaxPixels = 1 << 20;

    private readonly SwinNetwork _network;
    private readonly SwinShape _shape;
    private readonly float[] _sigmas;

    public SwinTransforms(TensorArchive model)
    {
        (_shape, _sigmas) = (SwinShape.Read(model), SigmaLevels.Read(model));

        // The link's stages are threads already.
        TorchRuntime.Start(threads: 1);
        using var scope = NewDisposeScope();
        _network = new SwinNetwork(_shape, new ParameterSet(seed: 0));
        _network.Parameters.Load(model);
        if (
            _network.Parameters.Trainable.Any(p => model.Array(p.Name).Precision != Precision.Half)
            || !_network.Hyperprior.IsExact
        )
        {
            throw new InvalidDataException("its hyperprior is not in fixed point, so two processors could disagree");
        }
    }

    public int SideChannels => _shape.HyperWidth;

    public string? SizeProblem(int width, int height) =>
        (long)_shape.Padded(width) * _shape.Padded(height) > MaxPixels
            ? $"{width}x{height} is past this model's limit of one megapixel, padding included"
            : null;

    public int SideCount(int width, int height) => (int)(Positions(width) * Positions(height) / 16 * SideChannels);

    public Rented<float> Analyse(Picture picture) =>
        Run(() =>
            Keep(
                _network.Transform.Analyse(
                    PixelTensors.From([picture], _shape.Padded(picture.Width), _shape.Padded(picture.Height))
                )
            )
        );

    public Rented<float> Summarise(Rented<float> latents, int width, int height) =>
        Run(() => Keep(_network.Hyperprior.Analyse(Plane(latents.Span.ToArray(), width, height)).nan_to_num().round()));

    public Prior Predict(Rented<float> side, int width, int height) =>
        Run(() =>
        {
            var (mean, raw) = _network.Hyperprior.PredictExactly(
                TensorMath.FromArray(side.Span.ToArray(), 1, Positions(height) / 4, Positions(width) / 4, -1)
            );
            var prior = new Prior((int)mean.numel(), _sigmas);
            mean.ToArray().CopyTo(prior.Means.Span);
            SigmaLevels.Choose(raw.ToArray(), prior.Levels.Span);
            return prior;
        });

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height) =>
        Run(() =>
            PixelTensors.ToPicture(
                _network.Synthesise(
                    Plane(estimate.Values.Span.ToArray(), width, height),
                    Plane(prior.Means.Span.ToArray(), width, height),
                    Plane(Array.ConvertAll(prior.Levels.Span.ToArray(), level => _sigmas[level]), width, height)
                ),
                width,
                height
            )
        );

    private static T Run<T>(Func<T> work)
    {
        using var scope = NewDisposeScope();
        using var noGradient = no_grad();
        return work();
    }

    private static Rented<float> Keep(Tensor values)
    {
        var kept = new Rented<float>((int)values.numel());
        values.ToArray().CopyTo(kept.Span);
        return kept;
    }

    private long Positions(int pixels) => _shape.Padded(pixels) / _shape.Stride;

    private Tensor Plane(float[] values, int width, int height) =>
        TensorMath.FromArray(values, 1, Positions(height), Positions(width), -1);
}
