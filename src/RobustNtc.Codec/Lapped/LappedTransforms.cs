using System.Numerics.Tensors;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Storage;
using static RobustNtc.Codec.Lapped.LappedShape;

namespace RobustNtc.Codec.Lapped;

/// <summary>Runs the trained real-time model on this project's own kernels, without libtorch.</summary>
/// <remarks>
/// Analysis is a block DCT, then a learned lapped transform (a 2×2 convolution over the blocks), then a correction by residual
/// blocks. Synthesis mirrors it. Its correction is multiplied by each latent's posterior deviation, so a latent that arrived
/// exactly is left alone.
/// </remarks>
internal sealed class LappedTransforms : ITransforms
{
    private const int Coefficients = BlockDct.Coefficients;

    private readonly int _latents;
    private readonly Dense _lapped,
        _analysisInput,
        _analysisOutput,
        _synthesisInput,
        _synthesisOutput,
        _inverseLapped;
    private readonly ResidualBlocks _analysis,
        _synthesis;
    private readonly LappedSideTransforms _hyperprior;

    public LappedTransforms(TensorArchive model)
    {
        var shape = Read(model);
        _latents = shape.Latents;
        SideChannels = shape.HyperLatents;
        _lapped = Dense.Load(model, "analysis.lap", 4 * Coefficients, _latents);
        _analysisInput = Dense.Load(model, "analysis.enter", _latents, shape.Width);
        _analysis = new ResidualBlocks(model, "analysis", shape.Width, shape.Blocks);
        _analysisOutput = Dense.Load(model, "analysis.leave", shape.Width, _latents);
        _synthesisInput = Dense.Load(model, "synthesis.fuse", (2 * _latents) + MeanChannels, shape.Width);
        _synthesis = new ResidualBlocks(model, "synthesis", shape.Width, shape.Blocks);
        _synthesisOutput = Dense.Load(model, "synthesis.correct", shape.Width, _latents);
        _inverseLapped = Dense.Load(model, "synthesis.lap", 4 * _latents, Coefficients);
        _hyperprior = new LappedSideTransforms(model, shape);
    }

    public int SideChannels { get; }

    public (int Columns, int Rows)? Positions(int width, int height) =>
        (BlockDct.LatentCount(width), BlockDct.LatentCount(height));

    public int SideCount(int width, int height) => BlockDct.LatentCount(width) * BlockDct.LatentCount(height) / 4 * SideChannels;

    public int SideColumns(int width) => BlockDct.LatentCount(width) / 2;

    public Rented<float> Analyse(Picture picture)
    {
        int rows = BlockDct.LatentCount(picture.Height),
            columns = BlockDct.LatentCount(picture.Width);
        var y = new Plane(rows, columns, _latents);
        using (var blocks = new Plane(rows + 1, columns + 1, Coefficients))
        {
            Tiles.For(
                blocks.Positions,
                (first, count) => BlockDct.Forward(picture, first / count, blocks.At(first, count)),
                blocks.Columns
            );
            _lapped.Apply((at, inputs) => blocks.Window(at / columns, at % columns, 2, Coefficients, Border.Zeros, inputs), y);
        }

        using Plane hidden = _analysis.Apply(_analysisInput.Apply(y));
        Tiles.For(y.Positions, (first, count) => _analysisOutput.Apply(hidden.At(first, count), y.At(first, count), Finish.Add));
        return y.Data;
    }

    public Rented<float> HyperAnalyse(Rented<float> latents, int width, int height) =>
        _hyperprior.HyperAnalyse(AsPlane(latents, width, height)).Data;

    public Prior HyperSynthesise(Rented<float> side, int width, int height)
    {
        using PriorPlanes planes = _hyperprior.HyperSynthesise(
            new Plane(BlockDct.LatentCount(height) / 2, BlockDct.LatentCount(width) / 2, SideChannels, side)
        );
        return planes.ToPrior();
    }

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height)
    {
        Plane y = AsPlane(estimate.Values, width, height),
            deviation = AsPlane(estimate.Deviations, width, height);
        using (
            Plane hidden = _synthesis.Apply(_synthesisInput.Apply(Fuse, new Plane(y.Rows, y.Columns, _synthesisInput.Outputs)))
        )
        {
            Tiles.For(y.Positions, (first, count) =>
            {
                using var correction = new Rented<float>(count * _latents);
                _synthesisOutput.Apply(hidden.At(first, count), correction.Span);
                TensorPrimitives.MultiplyAdd(correction.Span, deviation.At(first, count), y.At(first, count), y.At(first, count));
            });
        }

        int columns = y.Columns + 1;
        using Plane blocks = _inverseLapped.Apply(
            (at, inputs) => y.Window((at / columns) - 1, (at % columns) - 1, 2, _latents, Border.Zeros, inputs),
            new Plane(y.Rows + 1, columns, Coefficients)
        );
        byte[] rgb = HugePages.Allocate<byte>(3 * width * height);
        Tiles.For(
            blocks.Positions,
            (first, count) => BlockDct.Inverse(blocks.At(first, count), first / count, width, height, rgb),
            columns
        );
        return new Picture(width, height, rgb);

        // The synthesis network sees ŷ, the channels of μ that are not zero, and the deviations.
        void Fuse(int at, Span<float> inputs)
        {
            y.At(at).CopyTo(inputs);
            prior.Means.At(at, 1, _latents)[..MeanChannels].CopyTo(inputs[_latents..]);
            deviation.At(at).CopyTo(inputs[(_latents + MeanChannels)..]);
        }
    }

    private Plane AsPlane(Rented<float> latents, int width, int height) =>
        new(BlockDct.LatentCount(height), BlockDct.LatentCount(width), _latents, latents);
}
