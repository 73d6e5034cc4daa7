using System.Runtime.InteropServices;
using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Converts between pictures and Skia's bitmaps, whose pixels are 32-bit words with red in the low byte.</summary>
internal static class SkiaPictures
{
    private const uint Opaque = 0xFF00_0000;

    public static SKBitmap ToBitmap(Picture picture)
    {
        var bitmap = new SKBitmap(new SKImageInfo(picture.Width, picture.Height, SKColorType.Rgba8888, SKAlphaType.Opaque));
        Span<uint> pixels = MemoryMarshal.Cast<byte, uint>(bitmap.GetPixelSpan());
        ReadOnlySpan<byte> rgb = picture.Rgb;
        for (int i = 0; i < pixels.Length; i++)
        {
            pixels[i] = Opaque | rgb[3 * i] | ((uint)rgb[(3 * i) + 1] << 8) | ((uint)rgb[(3 * i) + 2] << 16);
        }

        return bitmap;
    }

    /// <summary>Turns it upright, and lays any transparency over white.</summary>
    /// <param name="bitmap">RGBA, not premultiplied.</param>
    /// <param name="origin">Its EXIF orientation.</param>
    public static Picture FromBitmap(SKBitmap bitmap, SKEncodedOrigin origin = SKEncodedOrigin.TopLeft)
    {
        var (first, stepRight, stepDown) = Walk(origin, bitmap.Width, bitmap.Height);
        bool transposed = origin >= SKEncodedOrigin.LeftTop;
        int width = transposed ? bitmap.Height : bitmap.Width;
        int height = transposed ? bitmap.Width : bitmap.Height;
        ReadOnlySpan<uint> pixels = MemoryMarshal.Cast<byte, uint>(bitmap.GetPixelSpan());
        byte[] rgb = HugePages.Allocate<byte>(3 * width * height);
        for (int y = 0; y < height; y++)
        {
            for (int x = 0; x < width; x++)
            {
                uint pixel = pixels[first + (x * stepRight) + (y * stepDown)];
                uint alpha = pixel >> 24;
                for (int colour = 0; colour < 3; colour++)
                {
                    uint level = (pixel >> (8 * colour)) & 255;
                    uint overWhite = alpha == 255 ? level : ((level * alpha) + (255 * (255 - alpha)) + 127) / 255;
                    rgb[(3 * ((y * width) + x)) + colour] = (byte)overWhite;
                }
            }
        }

        return new Picture(width, height, rgb);
    }

    /// <summary>Converts a picture whose samples are in another colour space.</summary>
    public static Picture ToSrgb(Picture picture, SKColorSpace space)
    {
        using SKBitmap stored = ToBitmap(picture);
        using var tagged = new SKPixmap(stored.Info.WithColorSpace(space), stored.GetPixels());
        using var converted = new SKBitmap(stored.Info);
        tagged.ReadPixels(stored.Info.WithColorSpace(SKColorSpace.CreateSrgb()), converted.GetPixels(), converted.RowBytes);
        return FromBitmap(converted);
    }

    /// <summary>Decodes a file's first frame, upright and with any transparency laid over white.</summary>
    /// <param name="target">What the file's colours are converted to. With null, the stored samples come through unchanged.</param>
    /// <exception cref="InvalidDataException">The picture is damaged, or past the size limit.</exception>
    public static Picture Decode(SKCodec codec, SKColorSpace? target)
    {
        if (Picture.SizeProblem(codec.Info.Width, codec.Info.Height) is { } problem)
        {
            throw new InvalidDataException(problem);
        }

        using var bitmap = new SKBitmap(
            new SKImageInfo(codec.Info.Width, codec.Info.Height, SKColorType.Rgba8888, SKAlphaType.Unpremul)
        );
        return codec.GetPixels(bitmap.Info.WithColorSpace(target), bitmap.GetPixels()) switch
        {
            SKCodecResult.Success => FromBitmap(bitmap, codec.EncodedOrigin),
            SKCodecResult.IncompleteInput => throw new InvalidDataException("the picture is truncated"),
            _ => throw new InvalidDataException("the picture's data is damaged"),
        };
    }

    public static byte[] Encode(Picture picture, SKEncodedImageFormat format, int quality)
    {
        using SKBitmap bitmap = ToBitmap(picture);
        using SKData data = bitmap.Encode(format, quality)
            ?? throw new IOException($"a picture of {picture.Width}x{picture.Height} is too large for {format}");
        return data.ToArray();
    }

    /// <summary>Among the stored pixels: the index of the upright picture's top left, and the steps to its right and down.</summary>
    private static (int First, int StepRight, int StepDown) Walk(SKEncodedOrigin origin, int width, int height) =>
        origin switch
        {
            SKEncodedOrigin.TopRight => (width - 1, -1, width),
            SKEncodedOrigin.BottomRight => ((width * height) - 1, -1, -width),
            SKEncodedOrigin.BottomLeft => (width * (height - 1), 1, -width),
            SKEncodedOrigin.LeftTop => (0, width, 1),
            SKEncodedOrigin.RightTop => (width * (height - 1), -width, 1),
            SKEncodedOrigin.RightBottom => ((width * height) - 1, -width, -1),
            SKEncodedOrigin.LeftBottom => (width - 1, width, -1),
            _ => (0, 1, width),
        };
}
