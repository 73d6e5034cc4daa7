using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics.Tensors;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes 8-bit RGB as PNG, several times as fast as Skia does, since a receiver writes one for every frame.</summary>
internal static class PngWriter
{
    public const byte ColourTypeGrey = 0;
    public const byte ColourTypeRgb = 2;

    // Each byte is stored as its difference from the one above it (PNG, section 9.2).
    private const byte UpFilter = 2;

    public static byte[] Encode(Picture picture)
    {
        using var file = new MemoryStream();
        WriteHeader(file, picture.Width, picture.Height, bitDepth: 8, ColourTypeRgb);
        using Rented<byte> lines = Filter(picture),
            packed = new(HuffmanZlib.MaxLength(lines.Span.Length));

        // Differences between rows hardly repeat, so searching for matches costs much and gains nothing.
        WriteChunk(file, "IDAT"u8, packed.Span[..HuffmanZlib.Compress(lines.Span, packed.Span)]);
        WriteChunk(file, "IEND"u8, []);
        return file.ToArray();
    }

    /// <summary>Writes the signature and the IHDR chunk.</summary>
    public static void WriteHeader(MemoryStream file, int width, int height, byte bitDepth, byte colourType)
    {
        file.Write([0x89, .. "PNG\r\n\u001a\n"u8]);

        // The zeros choose the only compression and filter methods that there are, and no interlacing.
        WriteChunk(file, "IHDR"u8, [.. BigEndian((uint)width), .. BigEndian((uint)height), bitDepth, colourType, 0, 0, 0]);
    }

    private static Rented<byte> Filter(Picture picture)
    {
        int stride = 3 * picture.Width;
        var lines = new Rented<byte>((1 + stride) * picture.Height);
        ReadOnlySpan<byte> above = new byte[stride];
        for (int row = 0; row < picture.Height; row++)
        {
            ReadOnlySpan<byte> pixels = picture.Rgb.Slice(row * stride, stride);
            Span<byte> line = lines.At(row, 1, 1 + stride);
            line[0] = UpFilter;
            TensorPrimitives.Subtract(pixels, above, line[1..]);
            above = pixels;
        }

        return lines;
    }

    /// <summary>A chunk is the length of its data, its type, the data, and a CRC of the type and the data.</summary>
    public static void WriteChunk(MemoryStream file, ReadOnlySpan<byte> type, ReadOnlySpan<byte> data)
    {
        var crc = new Crc32();
        crc.Append(type);
        crc.Append(data);

        // Room for the chunks that follow too, so that the picture is not copied again.
        file.Capacity = Math.Max(file.Capacity, (int)file.Length + data.Length + 64);
        file.Write(BigEndian((uint)data.Length));
        file.Write(type);
        file.Write(data);
        file.Write(BigEndian(crc.GetCurrentHashAsUInt32()));
    }

    private static byte[] BigEndian(uint value)
    {
        var bytes = new byte[4];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, value);
        return bytes;
    }
}
