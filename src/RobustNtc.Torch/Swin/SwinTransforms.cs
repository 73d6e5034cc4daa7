using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static RobustNtc.Torch.Tensors.TorchRuntime;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>Runs a trained <see cref="SwinNetwork"/> for the link, in TorchSharp on the CPU.</summary>
internal sealed class SwinTransforms : ITransforms
{
    private readonly SwinNetwork _network;
    private readonly SwinShape _shape;
    private readonly float[] _sigmas;

    public SwinTransforms(TensorArchive model)
    {
        _shape = SwinShape.Read(model);
        _sigmas = SigmaLevels.Read(model);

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

    public string? SizeProblem(int width, int height) => _shape.SizeProblem(width, height);

    /// <summary>z has one position for each 4×4 of y.</summary>
    public int SideCount(int width, int height) => _shape.Positions(width, height) / 16 * SideChannels;

    public Rented<float> Analyse(Picture picture) => Infer(() => CopyOut(_network.Transform.Analyse(_shape.ToPixels(picture))));

    public Rented<float> HyperAnalyse(Rented<float> latents, int width, int height) =>
        Infer(() => CopyOut(_network.Hyperprior.Analyse(_shape.ToLatents(latents.Span.ToArray(), width, height))));

    public Prior HyperSynthesise(Rented<float> side, int width, int height) =>
        Infer(() =>
        {
            long[] plane = _shape.Plane(width, height);
            var (mean, raw) = _network.Hyperprior.HyperSynthesiseExactly(
                TensorMath.FromArray(side.Span.ToArray(), plane[0], plane[1] / 4, plane[2] / 4, -1)
            );
            var prior = new Prior((int)mean.numel(), _sigmas);
            mean.ToArray().CopyTo(prior.Means.Span);
            SigmaLevels.Choose(SwinNetwork.ForLevels(raw).ToArray(), prior.Levels.Span);
            return prior;
        });

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height) =>
        Infer(() =>
            _shape.ToPicture(
                _network.Synthesise(
                    _shape.ToLatents(estimate.Values.Span.ToArray(), width, height),
                    _shape.ToLatents(prior.Means.Span.ToArray(), width, height),
                    _shape.ToLatents(Array.ConvertAll(prior.Levels.Span.ToArray(), level => _sigmas[level]), width, height)
                ),
                width,
                height
            )
        );

    private static Rented<float> CopyOut(Tensor values)
    {
        var kept = new Rented<float>((int)values.numel());
        values.ToArray().CopyTo(kept.Span);
        return kept;
    }
}
