using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>
/// Binary PGM (P5), PPM (P6) and PAM (P7): a header of text, then samples of one byte, or of two with the high byte first. Frames
/// can follow one another in a pipe, which is how they pass to and from ffmpeg.
/// </summary>
internal static class Netpbm
{
    private const int MaxWordLength = 32;

    /// <summary>Reads up to the first sample. Null if the stream has ended.</summary>
    /// <exception cref="InvalidDataException">The header is damaged, or the size is past the limit.</exception>
    public static Header? ReadHeader(Stream stream)
    {
        Header? header = ReadWord(stream) switch
        {
            "" => null,
            "P5" => new(ReadNumber(stream), ReadNumber(stream), Channels: 1, ReadNumber(stream)),
            "P6" => new(ReadNumber(stream), ReadNumber(stream), Channels: 3, ReadNumber(stream)),
            "P7" => ReadPamHeader(stream),
            _ => throw Damaged(),
        };
        if (header is null)
        {
            return null;
        }

        if (Picture.SizeProblem(header.Width, header.Height) is { } problem)
        {
            throw new InvalidDataException(problem);
        }

        return header is { Channels: >= 1 and <= 4, MaxValue: >= 1 and <= ushort.MaxValue } ? header : throw Damaged();
    }

    /// <summary>Reads the samples of a frame for which <see cref="Header.IsRgb24"/> holds.</summary>
    /// <exception cref="InvalidDataException">The stream ends inside the frame.</exception>
    public static Picture ReadPicture(Stream stream, Header header) =>
        new(header.Width, header.Height, ReadBytes(stream, header));

    /// <summary>Reads the samples of any frame.</summary>
    /// <exception cref="InvalidDataException">The stream ends inside the frame.</exception>
    public static Raster ReadRaster(Stream stream, Header header)
    {
        byte[] bytes = ReadBytes(stream, header);
        var samples = new float[header.Width * header.Height * header.Channels];
        float scale = 1f / header.MaxValue;
        for (int i = 0; i < samples.Length; i++)
        {
            samples[i] = scale * (header.IsDeep ? BinaryPrimitives.ReadUInt16BigEndian(bytes.AsSpan(2 * i)) : bytes[i]);
        }

        return new Raster(header.Width, header.Height, header.Channels, samples, header.IsDeep);
    }

    public static void WritePpm(Stream stream, Picture picture)
    {
        stream.Write(Encoding.ASCII.GetBytes(FormattableString.Invariant($"P6\n{picture.Width} {picture.Height}\n255\n")));
        stream.Write(picture.Rgb);
    }

    private static byte[] ReadBytes(Stream stream, Header header)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(header.Bytes);
        return stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) == bytes.Length
            ? bytes
            : throw new InvalidDataException("the picture is truncated");
    }

    private static Header ReadPamHeader(Stream stream)
    {
        var header = new Header(0, 0, 0, 0);
        for (string key = ReadWord(stream); key != "ENDHDR"; key = ReadWord(stream))
        {
            header = key switch
            {
                "WIDTH" => header with { Width = ReadNumber(stream) },
                "HEIGHT" => header with { Height = ReadNumber(stream) },
                "DEPTH" => header with { Channels = ReadNumber(stream) },
                "MAXVAL" => header with { MaxValue = ReadNumber(stream) },
                "" => throw Damaged(),
                _ => header,
            };
        }

        return header;
    }

    private static int ReadNumber(Stream stream) =>
        int.TryParse(ReadWord(stream), CultureInfo.InvariantCulture, out int number) ? number : throw Damaged();

    /// <summary>Takes the one white-space byte that ends the word too, and skips comments. Empty at the end of the stream.</summary>
    private static string ReadWord(Stream stream)
    {
        var word = new StringBuilder();
        bool inComment = false;
        for (int next = stream.ReadByte(); next >= 0 && word.Length < MaxWordLength; next = stream.ReadByte())
        {
            inComment = next == '#' || (inComment && next != '\n');
            if (!inComment && next > ' ')
            {
                word.Append((char)next);
            }
            else if (!inComment && word.Length > 0)
            {
                break;
            }
        }

        return word.ToString();
    }

    private static InvalidDataException Damaged() => new("the picture's header is truncated or damaged");

    /// <param name="MaxValue">The sample that means white.</param>
    public sealed record Header(int Width, int Height, int Channels, int MaxValue)
    {
        public bool IsRgb24 => Channels == 3 && MaxValue == byte.MaxValue;

        public bool IsDeep => MaxValue > byte.MaxValue;

        public int Bytes => Width * Height * Channels * (IsDeep ? 2 : 1);
    }
}
