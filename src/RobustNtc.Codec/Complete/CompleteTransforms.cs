using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Complete;

/// <summary>Runs a complete model: the fixed <see cref="FilterBank"/>, a learned hyperprior, and a learned post-filter on pixels.</summary>
/// <remarks>Synthesis takes the latents as <see cref="CompleteCodec"/> packed them. The other methods take them all.</remarks>
internal sealed class CompleteTransforms : ITransforms
{
    private readonly LappedSideTransforms _hyperprior;
    private readonly Dense _context,
        _input,
        _output;
    private readonly ResidualBlocks _blocks;

    public CompleteTransforms(TensorArchive model)
    {
        var shape = LappedShape.Read(model);
        SideChannels = shape.HyperLatents;
        _hyperprior = new LappedSideTransforms(model, shape);
        _context = Dense.Load(model, "filter.context", Patches.ContextChannels, shape.Width);
        _input = Dense.Load(model, "filter.enter", Patches.Inputs, shape.Width);
        _blocks = new ResidualBlocks(model, "filter", shape.Width, shape.Blocks);
        _output = Dense.Load(model, "filter.leave", shape.Width, Patches.Outputs);
    }

    public int SideChannels { get; }

    public (int Columns, int Rows)? Positions(int width, int height) =>
        (BlockDct.LatentCount(width), BlockDct.LatentCount(height));

    public int SideCount(int width, int height) => BlockDct.LatentCount(width) * BlockDct.LatentCount(height) / 4 * SideChannels;

    public int SideColumns(int width) => BlockDct.LatentCount(width) / 2;

    public Rented<float> Analyse(Picture picture) => FilterBank.Analyse(picture).Data;

    public Rented<float> HyperAnalyse(Rented<float> latents, int width, int height) =>
        _hyperprior
            .HyperAnalyse(new Plane(BlockDct.LatentCount(height), BlockDct.LatentCount(width), LappedShape.AllLatents, latents))
            .Data;

    public Prior HyperSynthesise(Rented<float> side, int width, int height) =>
        _hyperprior.HyperSynthesise(
            new Plane(BlockDct.LatentCount(height) / 2, BlockDct.LatentCount(width) / 2, SideChannels, side)
        );

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height)
    {
        using var patches = new Patches(estimate, prior.Map!, BlockDct.LatentCount(width));
        return Filter(patches, width, height);
    }

    public Picture Filter(Patches patches, int width, int height)
    {
        using Plane hidden = _blocks.Apply(Enter(patches));
        ForRows(
            patches,
            Patches.Outputs,
            (row, outputs) =>
            {
                _output.Apply(hidden.At(row * patches.Columns, patches.Columns), outputs);
                patches.Correct(row, outputs);
            }
        );
        return patches.Image.ToPicture(width, height);
    }

    /// <summary>Visits the rows of patches, with room for so many values for each patch of one.</summary>
    private static void ForRows(Patches patches, int channels, Action<int, Span<float>> work) =>
        Tiles.For(
            patches.Rows,
            (first, count) =>
            {
                using var room = new Rented<float>(patches.Columns * channels);
                for (int row = first; row < first + count; row++)
                {
                    work(row, room.Span);
                }
            },
            Patches.PerBlock
        );

    /// <summary>The filter's first layer: a patch's window, and its block's context.</summary>
    private Plane Enter(Patches patches)
    {
        using Plane context = _context.Apply(patches.Context);
        var hidden = new Plane(patches.Rows, patches.Columns, _input.Outputs);
        ForRows(
            patches,
            Patches.Inputs,
            (row, inputs) =>
            {
                Span<float> sums = hidden.At(row * patches.Columns, patches.Columns);
                ReadOnlySpan<float> blocks = context.At(row / Patches.PerBlock * context.Columns, context.Columns);
                for (int column = 0, width = hidden.Channels; column < patches.Columns; column++)
                {
                    blocks.Slice(column / Patches.PerBlock * width, width).CopyTo(sums[(column * width)..]);
                }

                patches.Describe(row, inputs);
                _input.Apply(inputs, sums, Finish.Add);
            }
        );
        return hidden;
    }
}
