using RobustNtc.Codec;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Tensors;

/// <summary>
/// Pictures as tensors [batch, row, column, RGB] of (level − 128)/64, which has about zero mean and unit variance.
/// </summary>
internal static class PixelTensors
{
    public const float GreyLevelsPerUnit = 64;

    /// <summary>Pictures of one size, padded to a larger one by repeating their last row and column.</summary>
    public static Tensor From(IReadOnlyList<Picture> pictures, int width, int height)
    {
        var values = new float[pictures.Count * height * width * 3];
        int at = 0;
        foreach (Picture picture in pictures)
        {
            for (int i = 0; i < width * height; i++)
            {
                int pixel = (Math.Min(i / width, picture.Height - 1) * picture.Width) + Math.Min(i % width, picture.Width - 1);
                foreach (byte level in picture.Rgb.Slice(3 * pixel, 3))
                {
                    values[at++] = (level - 128) / GreyLevelsPerUnit;
                }
            }
        }

        return TensorMath.FromArray(values, pictures.Count, height, width, 3);
    }

    /// <summary>Crops a batch of one to its top left, and rounds it to 8 bits.</summary>
    public static Picture ToPicture(Tensor pixels, int width, int height) =>
        new(
            width,
            height,
            Array.ConvertAll(
                pixels.narrow(1, 0, height).narrow(2, 0, width).ToArray(),
                value => (byte)Math.Clamp((value * GreyLevelsPerUnit) + 128.5f, 0, 255)
            )
        );
}
