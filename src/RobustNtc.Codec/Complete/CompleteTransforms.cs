using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Complete;

/// <summary>Runs a complete model: the fixed <see cref="FilterBank"/>, a learned hyperprior, and a learned post-filter on pixels.</summary>
/// <remarks>Synthesis takes the latents as <see cref="CompleteCodec"/> packed them. The other methods take them all.</remarks>
internal sealed class CompleteTransforms : ITransforms
{
    // Of patches. The edges of such a band cost a twentieth more, and smaller bands share uneven work better among the cores.
    private const int BandRows = 32;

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

    public Rented<float> Analyse(Picture picture) => FilterBank.Analyse(picture).Latents.Data;

    public Rented<float> HyperAnalyse(Rented<float> latents, int width, int height) =>
        _hyperprior
            .HyperAnalyse(new Plane(BlockDct.LatentCount(height), BlockDct.LatentCount(width), LappedShape.AllLatents, latents))
            .Data;

    public Prior HyperSynthesise(Rented<float> side, int width, int height)
    {
        using PriorPlanes planes = Predict(side, width, height);
        return planes.ToPrior();
    }

    public PriorPlanes Predict(Rented<float> side, int width, int height) =>
        _hyperprior.HyperSynthesise(
            new Plane(BlockDct.LatentCount(height) / 2, BlockDct.LatentCount(width) / 2, SideChannels, side)
        );

    /// <summary>Synthesis without the post-filter.</summary>
    public static Picture Unfiltered(LatentEstimate estimate, Prior prior, int width, int height)
    {
        using PlanarImage image = FilterBank.Synthesise(estimate.Values, prior.Map!, prior.Axes!, BlockDct.LatentCount(width));
        return image.ToPicture(width, height);
    }

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height)
    {
        using PlanarImage image = FilterBank.Synthesise(estimate.Values, prior.Map!, prior.Axes!, BlockDct.LatentCount(width));
        return Filter(new Patches(image, estimate, prior.Map!), width, height);
    }

    /// <summary>The same, for a caller that is done with both. It gives back each of their planes as soon as it can.</summary>
    public Picture SynthesiseAndFree(LatentEstimate estimate, Prior prior, int width, int height)
    {
        prior.Levels.Dispose();
        using PlanarImage image = FilterBank.Synthesise(estimate.Values, prior.Map!, prior.Axes!, BlockDct.LatentCount(width));
        estimate.Values.Dispose();
        return Filter(new Patches(image, estimate, prior.Map!), width, height);
    }

    /// <summary>The layers run together down each band of patches, so that only the picture's own rows leave the cache.</summary>
    public Picture Filter(Patches patches, int width, int height)
    {
        byte[] rgb = HugePages.Allocate<byte>(3 * width * height);
        var runs = new List<(int First, int Count)>[patches.Rows / Patches.PerBlock];
        for (int blockRow = 0; blockRow < runs.Length; blockRow++)
        {
            runs[blockRow] = patches.WorthFiltering(blockRow * Patches.PerBlock);
        }

        List<(int First, int Count)> RunsOf(int row) => runs[row / Patches.PerBlock];
        Tiles.ForBands((height + Patches.Side - 1) / Patches.Side, BandRows, (first, count) =>
        {
            int blocks = patches.Columns / Patches.PerBlock,
                contextRow = -1;
            using var context = new Plane(1, blocks, _input.Outputs);
            using var room = new Rented<float>(patches.Columns * Patches.Inputs);
            _blocks.Stream(patches.Rows, patches.Columns, (first, count), RunsOf, Enter, Leave);

            // The first layer sees a patch's window, and its block's context.
            void Enter(int row, Span<float> sums)
            {
                if (contextRow != row / Patches.PerBlock)
                {
                    contextRow = row / Patches.PerBlock;
                    patches.DescribeBlocks(contextRow, room.Span);
                    _context.Apply(room.At(0, blocks, Patches.ContextChannels), context.Data.Span);
                }

                foreach (var run in RunsOf(row))
                {
                    for (int column = run.First; column < run.First + run.Count; column++)
                    {
                        context.At(column / Patches.PerBlock).CopyTo(sums[(column * context.Channels)..]);
                    }

                    patches.Describe(row, run, room.Span);
                    _input.Apply(room.At(0, run.Count, Patches.Inputs), sums[(run.First * context.Channels)..], Finish.Add);
                }
            }

            void Leave(int row, Span<float> hidden)
            {
                room.At(0, patches.Columns, Patches.Outputs).Clear();
                foreach (var (column, length) in RunsOf(row))
                {
                    _output.Apply(
                        hidden.Slice(column * context.Channels, length * context.Channels),
                        room.At(column, length, Patches.Outputs)
                    );
                }

                patches.Correct(row, room.Span, width, rgb);
            }
        });
        return new Picture(width, height, rgb);
    }
}
