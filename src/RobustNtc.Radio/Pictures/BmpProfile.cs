using System.Buffers.Binary;

namespace RobustNtc.Radio.Pictures;

/// <summary>Finds the ICC profile that a BMP with a BITMAPV5HEADER embeds, which Skia passes over.</summary>
internal static class BmpProfile
{
    // Where that header and its fields bV5CSType, bV5ProfileData and bV5ProfileSize lie in the file.
    private const int HeaderAt = 14;
    private const int ColourSpaceAt = 70;
    private const int OffsetAt = 126;
    private const int LengthAt = 130;
    private const int HeaderBytes = 124;

    /// <summary>Null for any other file.</summary>
    public static IccProfile? Read(Stream file)
    {
        ReadOnlySpan<byte> head = MediaSignature.ReadHead(file, HeaderAt + HeaderBytes);
        bool embedded =
            head.Length == HeaderAt + HeaderBytes
            && head.StartsWith("BM"u8)
            && head[HeaderAt] == HeaderBytes
            && head[ColourSpaceAt..].StartsWith("DEBM"u8);
        if (!embedded)
        {
            return null;
        }

        long start = HeaderAt + (long)BinaryPrimitives.ReadUInt32LittleEndian(head[OffsetAt..]);
        int length = BinaryPrimitives.ReadInt32LittleEndian(head[LengthAt..]);
        if (length < 0 || start + length > file.Length)
        {
            throw new InvalidDataException("the picture's colour profile is truncated");
        }

        var bytes = new byte[length];
        file.Position = start;
        file.ReadExactly(bytes);
        return IccProfile.Of(bytes);
    }
}
