using RobustNtc.Codec;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>Pictures as a preset's networks take them: padded, and cut into a batch of tiles if it is tiled.</summary>
internal static class SwinPixels
{
    public static Tensor ToPixels(this SwinShape shape, params Picture[] pictures)
    {
        Tensor pixels = PixelTensors.From(pictures, shape.Padded(pictures[0].Width), shape.Padded(pictures[0].Height));
        long side = shape.CropSide;
        return shape.IsTiled
            ? pixels.reshape(-1, side, pixels.shape[2] / side, side, 3).transpose(1, 2).reshape(-1, side, side, 3)
            : pixels;
    }

    public static Picture ToPicture(this SwinShape shape, Tensor pixels, int width, int height)
    {
        long side = shape.CropSide,
            across = shape.Padded(width);
        return PixelTensors.ToPicture(
            shape.IsTiled ? pixels.reshape(-1, across / side, side, side, 3).transpose(1, 2).reshape(1, -1, across, 3) : pixels,
            width,
            height
        );
    }

    /// <summary>Values in raster order, channels last, as a picture's latents.</summary>
    public static Tensor ToLatents(this SwinShape shape, float[] values, int width, int height) =>
        TensorMath.FromArray(values, [.. shape.Plane(width, height), -1]);
}
