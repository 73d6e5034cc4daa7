using System.Text;

namespace RobustNtc.Radio.Files;

/// <summary>Reads text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.</summary>
internal static class TextFile
{
    /// <exception cref="InvalidDataException">It is longer than the limit.</exception>
    public static string Read(Stream stream, int maxBytes)
    {
        if (stream.Length > maxBytes)
        {
            throw new InvalidDataException($"it is past the limit of {maxBytes >> 10} KB");
        }

        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);

        // Without a mark, UTF-16 shows by the zero byte of its first character, which is ASCII in any file of settings.
        Encoding unmarked = bytes switch
        {
            [not 0, 0, ..] => Encoding.Unicode,
            [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };
        using var reader = new StreamReader(new MemoryStream(bytes), unmarked, detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd().Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
    }
}
