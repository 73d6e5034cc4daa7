using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>How a picture of more than 8 bits is reduced to 8.</summary>
/// <param name="Stretch">Spread the range that it uses from black to white.</param>
/// <param name="Warn">Is told when it is not stretched and will look flat.</param>
internal sealed record DepthReduction(bool Stretch, Action<string> Warn)
{
    public static DepthReduction Plain { get; } = new(Stretch: false, Warn: _ => { });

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

    /// <summary>Reads a picture upright and in sRGB, with any transparency laid over white.</summary>
    /// <exception cref="InvalidDataException">The file is missing, damaged, not a picture or past the size limit.</exception>
    /// <exception cref="IOException">The picture needs ffmpeg, which is broken.</exception>
    public static Picture Load(string path) => Load(path, DepthReduction.Plain);

    /// <summary>Writes a PNG atomically.</summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(Picture picture, string path) =>
        AtomicFile.Write(OutputPath.Unguarded(path), PngWriter.Encode(picture));

    internal static Picture Load(string path, DepthReduction depth)
    {
        try
        {
            return FileErrors.Read(path, file => Decode(file, depth));
        }
        catch (InvalidDataException e) when (e.InnerException is FfmpegFailedException failure)
        {
            // The file is not at fault.
            throw failure;
        }
    }

    internal static Picture Decode(Stream stream) => Decode(stream, DepthReduction.Plain);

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
            _ => DecodeOther(stream),
        };
    }

    private static Picture DecodePng(Stream stream, DepthReduction depth)
    {
        ColourTags? tags = PngColours.Read(stream);
        Picture topBits = DecodeWithSkia(stream, tags is null ? SKColorSpace.CreateSrgb() : null);
        Raster? deep = DeepPng.Read(stream);
        if (tags is { IsHdr: true })
        {
            return ToneMapper.ToSrgb(deep ?? Raster.Of(topBits), tags.Transfer);
        }

        // Unless it is stretched, Skia's reading stands, as it also knows of a colour that is declared transparent.
        Picture? reduced = deep is null ? null : depth.Apply(deep);
        if (reduced is null || !depth.Stretch)
        {
            return tags?.ToSrgb(topBits) ?? topBits;
        }

        stream.Position = 0;
        using var source = new SKManagedStream(stream, disposeManagedStream: false);
        using var codec = SKCodec.Create(source);
        return tags?.ToSrgb(reduced) ?? SkiaPictures.ToSrgb(reduced, codec.Info.ColorSpace);
    }

    private static Picture DecodeOther(Stream stream)
    {
        Picture picture = DecodeWithSkia(stream, SKColorSpace.CreateSrgb());
        return BmpProfile.Read(stream) is { } profile
            ? (Raster.Of(picture) with { Profile = profile }).ToPicture(stretch: false)
            : picture;
    }

    private static Picture DecodeTiff(Stream stream, DepthReduction depth)
    {
        // A camera's raw file is a TIFF too, and those are the ones that Skia knows.
        using (var source = new SKManagedStream(stream, disposeManagedStream: false))
        using (SKCodec? raw = SKCodec.Create(source))
        {
            if (raw is not null)
            {
                return SkiaPictures.Decode(raw, SKColorSpace.CreateSrgb());
            }
        }

        stream.Position = 0;
        var (raster, origin) = TiffFile.Read(stream);
        using SKBitmap stored = SkiaPictures.ToBitmap(depth.Apply(raster));
        return SkiaPictures.FromBitmap(stored, origin);
    }

    /// <param name="target">See <see cref="SkiaPictures.Decode"/>.</param>
    private static Picture DecodeWithSkia(Stream stream, SKColorSpace? target)
    {
        using var source = new SKManagedStream(stream, disposeManagedStream: false);
        using SKCodec codec = SKCodec.Create(source, out SKCodecResult opened)
            ?? throw new InvalidDataException(
                opened == SKCodecResult.Unimplemented || stream.Length < 16
                    ? $"not a picture in a known format ({KnownFormats})"
                    : UnsupportedJpeg(stream) ?? "the picture's header is truncated or damaged"
            );
        try
        {
            return SkiaPictures.Decode(codec, target);
        }
        catch (InvalidDataException e) when (UnsupportedJpeg(stream) is { } kind)
        {
            throw new InvalidDataException(kind, e);
        }
    }

    private static string? UnsupportedJpeg(Stream stream) =>
        MediaSignature.Of(stream) == MediaFormat.Jpeg && JpegMarkers.RareKind(stream) is { } kind
            ? $"{kind} is not supported"
            : null;
}
