using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Lapped;

/// <summary>
/// Pictures as the tensors of <see cref="BlockDct"/> coefficients that <see cref="LappedNetwork"/> takes and gives.
/// </summary>
internal static class BlockTensors
{
    /// <param name="pictures">All of one size.</param>
    public static Tensor From(Picture[] pictures)
    {
        int rows = BlockDct.LatentCount(pictures[0].Height) + 1,
            columns = BlockDct.LatentCount(pictures[0].Width) + 1;
        var blocks = new float[pictures.Length * rows * columns * BlockDct.Coefficients];
        for (int i = 0; i < pictures.Length * rows; i++)
        {
            BlockDct.Forward(pictures[i / rows], i % rows, blocks.AsSpan(i * columns * BlockDct.Coefficients));
        }

        return TensorMath.FromArray(blocks, pictures.Length, rows, columns, BlockDct.Coefficients);
    }

    /// <param name="blocks">A batch of one.</param>
    public static Picture ToPicture(Tensor blocks, int width, int height)
    {
        var rgb = new byte[3 * width * height];
        foreach (var (row, coefficients) in blocks.ToArray().Chunk((int)blocks.shape[2] * BlockDct.Coefficients).Index())
        {
            BlockDct.Inverse(coefficients, row, width, height, rgb);
        }

        return new Picture(width, height, rgb);
    }
}
