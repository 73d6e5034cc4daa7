using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>The ICC profile of a picture that Skia does not decode itself, or whose profile it passes over.</summary>
/// <remarks>
/// Skia applies every kind of profile, including grey, CMYK and look-up tables, but only while it decodes a file. So the samples are
/// handed to it as a file in memory: a PNG, or for CMYK a JPEG of the highest quality.
/// </remarks>
internal sealed class IccProfile
{
    // The header names the samples' colour space in four letters (ICC.1, section 7.2.6).
    private const int ColourSpaceAt = 16;
    private const int HeaderBytes = 128;

    // A JPEG holds a profile after its first marker, in numbered APP2 segments of at most this size (ICC.1, annex B.4).
    private const int SegmentBytes = 65_519;

    private readonly byte[] _bytes;

    private IccProfile(byte[] bytes) => _bytes = bytes;

    public bool IsCmyk => _bytes.AsSpan(ColourSpaceAt).StartsWith("CMYK"u8);

    private bool IsGrey => _bytes.AsSpan(ColourSpaceAt).StartsWith("GRAY"u8);

    /// <summary>Null if there is nothing to convert, because the profile is missing, unreadable or sRGB's.</summary>
    public static IccProfile? Of(byte[]? bytes)
    {
        if (bytes is not { Length: > HeaderBytes })
        {
            return null;
        }

        using SKColorSpaceIccProfile? parsed = SKColorSpaceIccProfile.Create(bytes);
        if (parsed is null)
        {
            return null;
        }

        using SKColorSpace? space = SKColorSpace.CreateIcc(parsed);
        return space is { IsSrgb: true } ? null : new IccProfile(bytes);
    }

    /// <param name="rgb">Three samples to a pixel. A grey picture has three that are equal.</param>
    public Picture ToSrgb(int width, int height, ushort[] rgb)
    {
        // A grey profile describes nothing in a picture that has colour, and Skia passes over it there.
        bool grey = IsGrey && Enumerable.Range(0, rgb.Length).All(i => rgb[i] == rgb[i - (i % 3)]);
        ushort[] samples = grey ? [.. rgb.Where((_, i) => i % 3 == 0)] : [.. rgb];
        BinaryPrimitives.ReverseEndianness(samples, samples);
        using var rows = new MemoryStream();
        using (var zlib = new ZLibStream(rows, CompressionLevel.NoCompression, leaveOpen: true))
        {
            int rowSamples = samples.Length / height;
            for (int y = 0; y < height; y++)
            {
                // Each row begins with its filter, which is none.
                zlib.WriteByte(0);
                zlib.Write(MemoryMarshal.AsBytes(samples.AsSpan(y * rowSamples, rowSamples)));
            }
        }

        using var png = new MemoryStream();
        PngWriter.WriteHeader(png, width, height, bitDepth: 16, grey ? PngWriter.ColourTypeGrey : PngWriter.ColourTypeRgb);
        PngWriter.WriteChunk(png, "iCCP"u8, [.. "ICC\0\0"u8, .. Deflate(_bytes)]);
        PngWriter.WriteChunk(png, "IDAT"u8, rows.GetBuffer().AsSpan(0, (int)rows.Length));
        PngWriter.WriteChunk(png, "IEND"u8, []);
        return Decode(png);
    }

    /// <param name="inks">Four samples to a pixel, where 1 is full ink.</param>
    public Picture CmykToSrgb(Raster inks)
    {
        byte[] plain = CmykJpeg.Encode(inks);
        using var jpeg = new MemoryStream();
        jpeg.Write(plain.AsSpan(0, 2));
        byte[][] parts = [.. _bytes.Chunk(SegmentBytes)];
        foreach (var (index, part) in parts.Index())
        {
            byte[] data = [.. "ICC_PROFILE\0"u8, (byte)(index + 1), (byte)parts.Length, .. part];
            jpeg.Write([0xFF, 0xE2, (byte)((data.Length + 2) >> 8), (byte)(data.Length + 2), .. data]);
        }

        jpeg.Write(plain.AsSpan(2));
        return Decode(jpeg);
    }

    private static byte[] Deflate(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.NoCompression))
        {
            zlib.Write(bytes);
        }

        return packed.ToArray();
    }

    private static Picture Decode(MemoryStream file)
    {
        file.Position = 0;
        using SKCodec codec = SKCodec.Create(file) ?? throw new InvalidDataException("the picture's colour profile is damaged");
        return SkiaPictures.Decode(codec, SKColorSpace.CreateSrgb());
    }
}
