using System.Buffers.Binary;
using System.Text;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads what Skia misses in the colour chunks of a PNG (PNG third edition, section 11.3.2).</summary>
internal static class PngColours
{
    private const int SignatureBytes = 8;

    // The longest chunk whose data is needed here, which is cHRM.
    private const int MaxDataBytes = 32;

    // The values of gAMA and cHRM, times 100,000, that stand for sRGB in a file for older readers (table 17).
    private static readonly uint[] SrgbGamma = [45_455];
    private static readonly uint[] SrgbChromaticities = [31_270, 32_900, 64_000, 33_000, 30_000, 60_000, 15_000, 6_000];

    /// <summary>The tags that stand in place of Skia's reading; null if there are none. It leaves the stream at its start.</summary>
    /// <remarks>
    /// Skia does not know cICP, which outranks the other chunks. And many programs mark sRGB with gAMA and cHRM alone, which Skia would
    /// take for a pure power law and so change every dark pixel.
    /// </remarks>
    public static ColourTags? Read(Stream file)
    {
        Dictionary<string, byte[]> chunks = ChunksBeforeData(file);
        if (chunks.GetValueOrDefault("cICP") is [var primaries, var transfer, _, _])
        {
            return ColourTags.Of(primaries, transfer);
        }

        bool Agrees(string type, uint[] values) => !chunks.TryGetValue(type, out byte[]? data) || IsNear(data, values);
        return !chunks.ContainsKey("iCCP") && Agrees("gAMA", SrgbGamma) && Agrees("cHRM", SrgbChromaticities)
            ? ColourTags.Srgb
            : null;
    }

    /// <summary>Programs round these values in different ways.</summary>
    private static bool IsNear(byte[] data, uint[] values) =>
        data.Length == 4 * values.Length
        && data.Chunk(4)
            .Zip(values)
            .All(pair => Math.Abs((long)BinaryPrimitives.ReadUInt32BigEndian(pair.First) - pair.Second) <= 10);

    /// <summary>The first bytes of each chunk's data, by its type. A chunk is its length, its type, its data and a CRC of four bytes.</summary>
    private static Dictionary<string, byte[]> ChunksBeforeData(Stream file)
    {
        Dictionary<string, byte[]> chunks = [];
        var start = new byte[8];
        long at = SignatureBytes;
        while (at + start.Length <= file.Length && !chunks.ContainsKey("IDAT"))
        {
            file.Position = at;
            file.ReadExactly(start);
            long length = Math.Min(BinaryPrimitives.ReadUInt32BigEndian(start), file.Length - file.Position);
            var data = new byte[Math.Min(length, MaxDataBytes)];
            file.ReadExactly(data);
            chunks.TryAdd(Encoding.Latin1.GetString(start, 4, 4), data);
            at += start.Length + length + 4;
        }

        file.Position = 0;
        return chunks;
    }
}
