using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Lapped;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>A batch of decoded pictures as the post-filter's inputs and targets. It needs a dispose scope.</summary>
internal sealed class FilterSamples
{
    private readonly Tensor _inputs,
        _context,
        _differences,
        _errors;

    public FilterSamples(int pictures, int width, int height)
    {
        int rows = BlockDct.LatentCount(height),
            columns = BlockDct.LatentCount(width);
        Tensor PerPatch(int channels) => empty(pictures, Patches.PerBlock * rows, Patches.PerBlock * columns, channels);
        _context = empty(pictures, rows, columns, Patches.ContextChannels);
        _inputs = PerPatch(Patches.Inputs);
        _differences = PerPatch(Patches.Outputs);
        _errors = PerPatch(1);
    }

    public void Take(int index, Patches patches, Picture original)
    {
        using var image = PlanarImage.Of(original);
        for (int row = 0; row < image.Rows; row++)
        {
            patches.DescribeBlocks(row, _context.Slice(index)[(row * image.Columns * Patches.ContextChannels)..]);
        }

        Span<float> inputs = _inputs.Slice(index),
            differences = _differences.Slice(index),
            errors = _errors.Slice(index);
        for (int row = 0, first = 0; row < patches.Rows; row++, first += patches.Columns)
        {
            patches.Describe(row, (0, patches.Columns), inputs[(first * Patches.Inputs)..]);
            patches.Difference(image, row, differences[(first * Patches.Outputs)..]);
            ReadOnlySpan<float> blocks = patches.Errors(row);
            for (int column = 0; column < patches.Columns; column++)
            {
                errors[first + column] = blocks[column / Patches.PerBlock];
            }
        }
    }

    /// <summary>Filters a batch of one, and gives the picture of the patches that it was taken from.</summary>
    public Picture Correct(CompleteNetwork network, Patches patches, int width, int height)
    {
        var rgb = new byte[3 * width * height];
        foreach (var (row, outputs) in Filter(network).ToArray().Chunk(patches.Columns * Patches.Outputs).Index())
        {
            patches.Correct(row, outputs, width, rgb);
        }

        return new Picture(width, height, rgb);
    }

    private Tensor Filter(CompleteNetwork network) =>
        network.Filter(_inputs.to(network.Parameters.Device), _context.to(network.Parameters.Device));

    /// <summary>The mean over the pictures of their squared error after the filter, over that before it.</summary>
    /// <param name="leastMse">Added to the latter.</param>
    public Tensor RelativeError(CompleteNetwork network, float leastMse)
    {
        Tensor before = _differences.to(network.Parameters.Device),
            after = before - (Filter(network) * _errors.to(before.device));
        return ((after * after).sum([1, 2, 3]) / (before * before).mean([1, 2, 3]).Plus(leastMse))
            .sum()
            .Times(1.0 / before.numel());
    }
}
