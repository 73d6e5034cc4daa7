using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads PNG, JPEG, WebP, BMP and GIF, and writes PNG.</summary>
public static class PictureFile
{
    /// <summary>Reads a picture upright, with any transparency laid over white.</summary>
    /// <exception cref="InvalidDataException">The file is missing, damaged, not a picture or past the size limit.</exception>
    public static Picture Load(string path) => FileErrors.Read(path, Decode);

    /// <summary>Writes a PNG atomically.</summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(Picture picture, string path) => AtomicFile.Write(path, PngWriter.Encode(picture));

    internal static Picture Decode(Stream stream)
    {
        if (stream.Length == 0)
        {
            throw new InvalidDataException("the file is empty");
        }

        using var source = new SKManagedStream(stream, disposeManagedStream: false);
        using SKCodec codec = SKCodec.Create(source, out SKCodecResult opened)
            ?? throw new InvalidDataException(
                opened == SKCodecResult.Unimplemented || stream.Length < 16
                    ? "not a picture in a known format (PNG, JPEG, WebP, BMP or GIF)"
                    : "the picture's header is truncated or damaged"
            );
        if (Picture.SizeProblem(codec.Info.Width, codec.Info.Height) is { } problem)
        {
            throw new InvalidDataException(problem);
        }

        // With no colour space the stored values come through unchanged, as other tools that measure PSNR read them.
        using var bitmap = new SKBitmap(
            new SKImageInfo(codec.Info.Width, codec.Info.Height, SKColorType.Rgba8888, SKAlphaType.Unpremul)
        );
        return codec.GetPixels(bitmap.Info, bitmap.GetPixels()) switch
        {
            SKCodecResult.Success => FromBitmap(bitmap, codec.EncodedOrigin),
            SKCodecResult.IncompleteInput => throw new InvalidDataException("the picture is truncated"),
            _ => throw new InvalidDataException("the picture's data is damaged"),
        };
    }

    internal static SKBitmap ToBitmap(Picture picture)
    {
        var bitmap = new SKBitmap(new SKImageInfo(picture.Width, picture.Height, SKColorType.Rgba8888, SKAlphaType.Opaque));
        Span<uint> pixels = MemoryMarshal.Cast<byte, uint>(bitmap.GetPixelSpan());
        ReadOnlySpan<byte> rgb = picture.Rgb;
        for (int i = 0; i < pixels.Length; i++)
        {
            pixels[i] = 0xFF00_0000 | rgb[3 * i] | ((uint)rgb[(3 * i) + 1] << 8) | ((uint)rgb[(3 * i) + 2] << 16);
        }

        return bitmap;
    }

    /// <param name="bitmap">RGBA, not premultiplied.</param>
    internal static Picture FromBitmap(SKBitmap bitmap, SKEncodedOrigin origin = SKEncodedOrigin.TopLeft)
    {
        int w = bitmap.Width,
            h = bitmap.Height;
        var (first, across, down) = origin switch
        {
            SKEncodedOrigin.TopRight => (w - 1, -1, w),
            SKEncodedOrigin.BottomRight => ((w * h) - 1, -1, -w),
            SKEncodedOrigin.BottomLeft => (w * (h - 1), 1, -w),
            SKEncodedOrigin.LeftTop => (0, w, 1),
            SKEncodedOrigin.RightTop => (w * (h - 1), -w, 1),
            SKEncodedOrigin.RightBottom => ((w * h) - 1, -w, -1),
            SKEncodedOrigin.LeftBottom => (w - 1, w, -1),
            _ => (0, 1, w),
        };
        var (width, height) = origin >= SKEncodedOrigin.LeftTop ? (h, w) : (w, h);
        ReadOnlySpan<uint> pixels = MemoryMarshal.Cast<byte, uint>(bitmap.GetPixelSpan());
        byte[] rgb = HugePages.Allocate<byte>(3 * width * height);
        for (int y = 0, at = 0; y < height; y++)
        {
            for (int x = 0; x < width; x++)
            {
                uint pixel = pixels[first + (x * across) + (y * down)],
                    alpha = pixel >> 24;
                for (int shift = 0; shift < 24; shift += 8)
                {
                    uint level = (pixel >> shift) & 255;
                    rgb[at++] = (byte)(alpha == 255 ? level : ((level * alpha) + (255 * (255 - alpha)) + 127) / 255);
                }
            }
        }

        return new Picture(width, height, rgb);
    }
}
