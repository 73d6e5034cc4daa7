using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>How a picture of more than 8 bits is reduced to 8.</summary>
/// <param name="Stretch">Spread the range that it uses from black to white.</param>
/// <param name="Warn">Is told when it is not stretched and will look flat.</param>
internal sealed record DepthReduction(bool Stretch, Action<string> Warn)
{
    public Picture Apply(Raster raster)
    {
        if (!Stretch && raster.RangeWarning() is { } warning)
        {
            Warn(warning);
        }

        return raster.ToPicture(Stretch);
    }
}

/// <summary>Reads PNG, JPEG, WebP, BMP, GIF, TIFF and Netpbm, and HEIC and AVIF if ffmpeg can. Writes PNG.</summary>
public static class PictureFile
{
    internal const string KnownFormats = "PNG, JPEG, WebP, BMP, GIF, TIFF, PPM, HEIC or AVIF";

    /// <summary>Reads a picture upright, with any transparency laid over white.</summary>
    /// <exception cref="InvalidDataException">The file is missing, damaged, not a picture or past the size limit.</exception>
    public static Picture Load(string path) => FileErrors.Read(path, Decode);

    /// <summary>Writes a PNG atomically.</summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(Picture picture, string path) => AtomicFile.Write(path, PngWriter.Encode(picture));

    internal static Picture Decode(Stream stream) => Decode(stream, new DepthReduction(Stretch: false, Warn: _ => { }));

    internal static Picture Decode(Stream stream, DepthReduction depth)
    {
        if (stream.Length == 0)
        {
            throw new InvalidDataException("the file is empty");
        }

        MediaFormat format = MediaSignature.Of(stream);
        return format switch
        {
            MediaFormat.Png => DecodePng(stream, depth),
            MediaFormat.Tiff => DecodeTiff(stream, depth),
            MediaFormat.Netpbm => depth.Apply(Netpbm.ReadRaster(stream, Netpbm.ReadHeader(stream)!)),
            MediaFormat.Heic or MediaFormat.Avif => HeifFile.Decode(stream, format, depth),
            MediaFormat.Video => throw new InvalidDataException("it is a video, not a picture"),
            _ => DecodeWithSkia(stream),
        };
    }

    private static Picture DecodePng(Stream stream, DepthReduction depth)
    {
        Picture topBits = DecodeWithSkia(stream);
        if (DeepPng.Read(stream) is not { } raster)
        {
            return topBits;
        }

        // Unless it is stretched, Skia's reading stands, as it also knows of a colour that is declared transparent.
        Picture reduced = depth.Apply(raster);
        return depth.Stretch ? reduced : topBits;
    }

    private static Picture DecodeTiff(Stream stream, DepthReduction depth)
    {
        // A camera's raw file is a TIFF too, and those are the ones that Skia knows.
        using (var source = new SKManagedStream(stream, disposeManagedStream: false))
        using (SKCodec? raw = SKCodec.Create(source))
        {
            if (raw is not null)
            {
                return DecodeWithSkia(raw);
            }
        }

        stream.Position = 0;
        var (raster, origin) = TiffFile.Read(stream);
        using SKBitmap stored = SkiaPictures.ToBitmap(depth.Apply(raster));
        return SkiaPictures.FromBitmap(stored, origin);
    }

    private static Picture DecodeWithSkia(Stream stream)
    {
        using var source = new SKManagedStream(stream, disposeManagedStream: false);
        using SKCodec codec =
            SKCodec.Create(source, out SKCodecResult opened)
            ?? throw new InvalidDataException(
                opened == SKCodecResult.Unimplemented || stream.Length < 16
                    ? $"not a picture in a known format ({KnownFormats})"
                    : UnsupportedJpeg(stream) ?? "the picture's header is truncated or damaged"
            );
        try
        {
            return DecodeWithSkia(codec);
        }
        catch (InvalidDataException e) when (UnsupportedJpeg(stream) is { } kind)
        {
            throw new InvalidDataException(kind, e);
        }
    }

    private static Picture DecodeWithSkia(SKCodec codec)
    {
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
            SKCodecResult.Success => SkiaPictures.FromBitmap(bitmap, codec.EncodedOrigin),
            SKCodecResult.IncompleteInput => throw new InvalidDataException("the picture is truncated"),
            _ => throw new InvalidDataException("the picture's data is damaged"),
        };
    }

    private static string? UnsupportedJpeg(Stream stream) =>
        MediaSignature.Of(stream) == MediaFormat.Jpeg && JpegMarkers.RareKind(stream) is { } kind
            ? $"{kind} is not supported"
            : null;
}
