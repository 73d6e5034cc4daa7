using System.Text;

namespace RobustNtc.Radio.Pictures;

/// <summary>What the first bytes of a file say that it is.</summary>
internal enum MediaFormat
{
    /// <summary>No signature that is known here. ffmpeg may know it.</summary>
    Unknown,
    Text,
    Png,
    Jpeg,

    /// <summary>GIF, WebP or BMP.</summary>
    OtherPicture,
    Tiff,
    Netpbm,
    Heic,
    Avif,

    /// <summary>MP4, QuickTime, Matroska, AVI or Y4M.</summary>
    Video,
}

/// <summary>Tells a file's format from its contents, whatever its name.</summary>
internal static class MediaSignature
{
    private const int HeadBytes = 512;

    /// <summary>Leaves the stream at its start.</summary>
    public static MediaFormat Of(Stream file)
    {
        ReadOnlySpan<byte> head = ReadHead(file, HeadBytes);
        string text = Encoding.Latin1.GetString(head);
        return text switch
        {
            ['\x89', 'P', 'N', 'G', ..] => MediaFormat.Png,
            ['\xFF', '\xD8', '\xFF', ..] => MediaFormat.Jpeg,
            ['G', 'I', 'F', '8', ..] or ['R', 'I', 'F', 'F', _, _, _, _, 'W', 'E', 'B', 'P', ..] => MediaFormat.OtherPicture,
            ['B', 'M', _, _, _, _, _, _, _, _, _, _, _, _, _, '\0', '\0', '\0', ..] => MediaFormat.OtherPicture,
            ['I', 'I', '*' or '+', '\0', ..] or ['M', 'M', '\0', '*' or '+', ..] => MediaFormat.Tiff,
            ['P', '5' or '6' or '7', '\n' or '\r' or ' ', ..] => MediaFormat.Netpbm,
            [_, _, _, _, 'f', 't', 'y', 'p', _, _, _, _, ..] => OfBrand(text[8..12], text),
            ['\x1A', 'E', '\xDF', '\xA3', ..] or ['R', 'I', 'F', 'F', _, _, _, _, 'A', 'V', 'I', ..] => MediaFormat.Video,
            ['Y', 'U', 'V', '4', 'M', 'P', 'E', 'G', ..] => MediaFormat.Video,
            [_, ..] when text.All(letter => letter is >= ' ' or '\t' or '\n' or '\r') => MediaFormat.Text,
            _ => MediaFormat.Unknown,
        };
    }

    /// <summary>Whether it is one picture, and not a video or something unknown. JPEG and Netpbm frames can form a video too.</summary>
    public static bool IsStill(Stream file) =>
        Of(file) switch
        {
            MediaFormat.Unknown or MediaFormat.Text or MediaFormat.Video => false,
            MediaFormat.Jpeg => !JpegMarkers.IsMotionJpeg(file),
            MediaFormat.Netpbm => Netpbm.ReadHeader(file) is { } first && file.Length - file.Position < 2L * first.Bytes + 8,
            _ => true,
        };

    /// <summary>An ISO base media file names its kind in the major brand of its first box. mif1 is HEIF with any codec.</summary>
    private static MediaFormat OfBrand(string brand, string head) =>
        brand switch
        {
            "avif" => MediaFormat.Avif,
            "mif1" when head.Contains("avif", StringComparison.Ordinal) => MediaFormat.Avif,
            "heic" or "heix" or "heim" or "heis" or "mif1" => MediaFormat.Heic,
            _ => MediaFormat.Video,
        };

    /// <summary>The first bytes. It leaves the stream at its start.</summary>
    public static byte[] ReadHead(Stream file, int maxBytes)
    {
        var head = new byte[Math.Min(file.Length, maxBytes)];
        file.Position = 0;
        file.ReadExactly(head);
        file.Position = 0;
        return head;
    }
}
