using System.Runtime.InteropServices;
using BitMiracle.LibTiff.Classic;
using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads the first page of a TIFF through LibTiff.Net, in the order that its rows are stored.</summary>
internal static class TiffFile
{
    /// <summary>Registered values of the Compression tag that the library has no decoder for.</summary>
    private static readonly Dictionary<int, string> CompressionNames = new()
    {
        [33003] = "JPEG 2000",
        [33005] = "JPEG 2000",
        [34661] = "JBIG",
        [34712] = "JPEG 2000",
        [34887] = "LERC",
        [34925] = "LZMA",
        [50000] = "Zstandard",
        [50001] = "WebP",
        [50002] = "JPEG XL",
        [52546] = "JPEG XL",
    };

    static TiffFile() => Tiff.SetErrorHandler(new Silent());

    /// <summary>Returns the samples, and the Orientation tag, whose values are those of EXIF.</summary>
    /// <exception cref="InvalidDataException">It is damaged, past the size limit, or of a kind that is not supported.</exception>
    public static (Raster Raster, SKEncodedOrigin Origin) Read(Stream stream)
    {
        try
        {
            using Tiff tiff = Tiff.ClientOpen("picture", "r", stream, new LeftOpen())
                ?? throw new InvalidDataException("the picture's header is truncated or damaged");
            int width = Tag(tiff, TiffTag.IMAGEWIDTH);
            int height = Tag(tiff, TiffTag.IMAGELENGTH);
            if ((Picture.SizeProblem(width, height) ?? Unsupported(tiff)) is { } problem)
            {
                throw new InvalidDataException(problem);
            }

            var origin = (SKEncodedOrigin)Math.Clamp(Tag(tiff, TiffTag.ORIENTATION), 1, 8);
            return (ReadRaster(tiff, width, height), origin);
        }
        catch (Exception e) when (e is not (InvalidDataException or IOException or OutOfMemoryException))
        {
            // The library meets some damage with whatever exception its code runs into.
            throw new InvalidDataException("the picture's data is damaged", e);
        }
    }

    private static int Tag(Tiff tiff, TiffTag tag) => tiff.GetFieldDefaulted(tag) is [var value, ..] ? value.ToInt() : 0;

    private static string? Unsupported(Tiff tiff)
    {
        int compression = Tag(tiff, TiffTag.COMPRESSION);
        if (CompressionNames.ContainsKey(compression) || !tiff.IsCodecConfigured((Compression)compression))
        {
            return $"TIFF with {CompressionNames.GetValueOrDefault(compression, $"compression {compression}")} inside is not supported";
        }

        if (tiff.IsTiled() && Picture.SizeProblem(Tag(tiff, TiffTag.TILEWIDTH), Tag(tiff, TiffTag.TILELENGTH)) is { } problem)
        {
            return $"a tile of {problem}";
        }

        int bits = Tag(tiff, TiffTag.BITSPERSAMPLE);
        int channels = Tag(tiff, TiffTag.SAMPLESPERPIXEL);
        var colours = (Photometric)Tag(tiff, TiffTag.PHOTOMETRIC);
        bool supported =
            bits <= 8
                ? channels <= 5 && tiff.RGBAImageOK(out _)
                : bits is 16 or 32 or 64
                    && (colours, channels)
                        is
                            (Photometric.MINISBLACK or Photometric.MINISWHITE, 1 or 2)
                            or
                            (Photometric.RGB, 3 or 4);
        return supported ? null : $"TIFF with {channels} samples of {bits} bits to a pixel, as {colours}, is not supported";
    }

    private static Raster ReadRaster(Tiff tiff, int width, int height)
    {
        var profile = IccProfile.Of(tiff.GetField(TiffTag.ICCPROFILE) is [_, var bytes] ? bytes.ToByteArray() : null);
        int bits = Tag(tiff, TiffTag.BITSPERSAMPLE);
        bool hasInks = Tag(tiff, TiffTag.PHOTOMETRIC) == (int)Photometric.SEPARATED && Tag(tiff, TiffTag.SAMPLESPERPIXEL) >= 4;
        if (profile is { IsCmyk: true } && hasInks && bits == 8)
        {
            return Raster.Of(profile.CmykToSrgb(ReadSamples(tiff, width, height)));
        }

        return (bits > 8 ? ReadSamples(tiff, width, height) : ReadShallow(tiff, width, height)) with
        {
            Profile = profile,
        };
    }

    /// <summary>The library turns palettes, CMYK, YCbCr and the rest into RGBA, which it premultiplies.</summary>
    private static Raster ReadShallow(Tiff tiff, int width, int height)
    {
        var pixels = new int[width * height];
        if (!tiff.ReadRGBAImageOriented(width, height, pixels, (Orientation)Tag(tiff, TiffTag.ORIENTATION), stopOnError: true))
        {
            throw new InvalidDataException("the picture is truncated or damaged");
        }

        var samples = new float[3 * pixels.Length];
        for (int i = 0; i < pixels.Length; i++)
        {
            int whiteBehind = 255 - Tiff.GetA(pixels[i]);
            samples[3 * i] = (Tiff.GetR(pixels[i]) + whiteBehind) / 255f;
            samples[(3 * i) + 1] = (Tiff.GetG(pixels[i]) + whiteBehind) / 255f;
            samples[(3 * i) + 2] = (Tiff.GetB(pixels[i]) + whiteBehind) / 255f;
        }

        return new Raster(width, height, 3, samples, IsDeep: false);
    }

    /// <summary>The samples lie in blocks: tiles, or strips of the full width. A planar file has a set of blocks for each channel.</summary>
    private static Raster ReadSamples(Tiff tiff, int width, int height)
    {
        int channels = Tag(tiff, TiffTag.SAMPLESPERPIXEL);
        int planes = Tag(tiff, TiffTag.PLANARCONFIG) == (int)PlanarConfig.SEPARATE ? channels : 1;
        int interleaved = channels / planes;
        bool tiled = tiff.IsTiled();
        int blockWidth = tiled ? Tag(tiff, TiffTag.TILEWIDTH) : width;
        int blockHeight = tiled
            ? Tag(tiff, TiffTag.TILELENGTH)
            : (int)Math.Clamp((uint)Tag(tiff, TiffTag.ROWSPERSTRIP), 1, (uint)height);
        int blocksAcross = (width + blockWidth - 1) / blockWidth;
        int blocksPerPlane = blocksAcross * ((height + blockHeight - 1) / blockHeight);
        Func<byte[], int, float> sampleAt = SampleReader(tiff);
        bool inverted = Tag(tiff, TiffTag.PHOTOMETRIC) == (int)Photometric.MINISWHITE;

        var samples = new float[width * height * channels];
        var block = new byte[tiled ? tiff.TileSize() : tiff.StripSize()];
        for (int index = 0; index < planes * blocksPerPlane; index++)
        {
            if ((tiled ? tiff.ReadEncodedTile(index, block, 0, -1) : tiff.ReadEncodedStrip(index, block, 0, -1)) < 0)
            {
                throw new InvalidDataException("the picture is truncated or damaged");
            }

            int plane = index / blocksPerPlane;
            int left = index % blocksAcross * blockWidth;
            int top = index % blocksPerPlane / blocksAcross * blockHeight;
            int rowSamples = Math.Min(blockWidth, width - left) * interleaved;
            for (int y = 0; y < Math.Min(blockHeight, height - top); y++)
            {
                int rowStart = ((((top + y) * width) + left) * channels) + plane;
                for (int i = 0; i < rowSamples; i++)
                {
                    float sample = sampleAt(block, (y * blockWidth * interleaved) + i);
                    samples[rowStart + (i * planes)] = inverted ? 1 - sample : sample;
                }
            }
        }

        return new Raster(width, height, channels, samples, IsDeep: Tag(tiff, TiffTag.BITSPERSAMPLE) > 8);
    }

    /// <summary>Gives a block's sample by its index. The largest value of an integer type counts as 1.</summary>
    private static Func<byte[], int, float> SampleReader(Tiff tiff) =>
        ((SampleFormat)Tag(tiff, TiffTag.SAMPLEFORMAT), Tag(tiff, TiffTag.BITSPERSAMPLE)) switch
        {
            (SampleFormat.IEEEFP, 16) => (block, i) => (float)At<Half>(block, i),
            (SampleFormat.IEEEFP, 32) => At<float>,
            (SampleFormat.IEEEFP, 64) => (block, i) => (float)At<double>(block, i),
            (SampleFormat.INT, 16) => (block, i) => At<short>(block, i) / (float)short.MaxValue,
            (SampleFormat.INT, 32) => (block, i) => At<int>(block, i) / (float)int.MaxValue,
            (SampleFormat.UINT or SampleFormat.VOID, 8) => (block, i) => block[i] / (float)byte.MaxValue,
            (SampleFormat.UINT or SampleFormat.VOID, 16) => (block, i) => At<ushort>(block, i) / (float)ushort.MaxValue,
            (SampleFormat.UINT or SampleFormat.VOID, 32) => (block, i) => At<uint>(block, i) / (float)uint.MaxValue,
            var (format, bits) => throw new InvalidDataException(
                $"TIFF with {bits}-bit samples of type {format} is not supported"
            ),
        };

    private static T At<T>(byte[] block, int index)
        where T : struct => MemoryMarshal.Cast<byte, T>(block.AsSpan())[index];

    /// <summary>The library would print to the console. Its return values tell of every failure.</summary>
    private sealed class Silent : TiffErrorHandler
    {
        public override void ErrorHandler(Tiff tif, string method, string format, params object[] args) { }

        public override void WarningHandler(Tiff tif, string method, string format, params object[] args) { }
    }

    /// <summary>The stream stays the caller's.</summary>
    private sealed class LeftOpen : TiffStream
    {
        public override void Close(object clientData) { }
    }
}
