using System.Buffers.Binary;
using System.IO.Compression;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads all 16 bits of a PNG's samples. Skia keeps the top 8, which is too few for a thermal or a depth picture.</summary>
/// <remarks>
/// It is for a file that Skia has decoded already, and so does not check the chunks or the size again. Three libraries
/// each fail on files that this class reads. ImageSharp 2.1.13 throws on two of PngSuite's 33 valid 16-bit files. Pngcs 1.1.5 hangs
/// or throws on a file that is cut short after its pixels. StbImageSharp 2.30.16 inflates all data past the last row, which took
/// 480 MB for a file of 0.5 MB.
/// </remarks>
internal static class DeepPng
{
    // Where the fields of the IHDR chunk lie in the file (PNG, section 11.2), and where the next chunk starts.
    private const int WidthAt = 16;
    private const int HeightAt = 20;
    private const int BitDepthAt = 24;
    private const int ColourTypeAt = 25;
    private const int InterlaceAt = 28;
    private const int HeaderBytes = 33;

    /// <summary>The seven passes of Adam7 interlacing (section 8.2).</summary>
    private static readonly Pass[] Adam7 =
    [
        new(0, 0, 8, 8),
        new(4, 0, 8, 8),
        new(0, 4, 4, 8),
        new(2, 0, 4, 4),
        new(0, 2, 2, 4),
        new(1, 0, 2, 2),
        new(0, 1, 1, 2),
    ];

    /// <summary>Null if it has 8 bits or fewer.</summary>
    public static Raster? Read(Stream file)
    {
        var header = new byte[HeaderBytes];
        file.Position = 0;
        file.ReadExactly(header);
        if (header[BitDepthAt] != 16)
        {
            return null;
        }

        int width = BinaryPrimitives.ReadInt32BigEndian(header.AsSpan(WidthAt));
        int height = BinaryPrimitives.ReadInt32BigEndian(header.AsSpan(HeightAt));

        // In the colour type, 2 stands for colour and 4 for alpha.
        int channels = ((header[ColourTypeAt] & 2) == 0 ? 1 : 3) + ((header[ColourTypeAt] & 4) == 0 ? 0 : 1);
        var raster = new Raster(width, height, channels, new float[width * height * channels], IsDeep: true);
        using var rows = new ZLibStream(JoinDataChunks(file), CompressionMode.Decompress);
        foreach (Pass pass in header[InterlaceAt] == 0 ? [new Pass(0, 0, 1, 1)] : Adam7)
        {
            ReadPass(rows, pass, raster);
        }

        return raster;
    }

    /// <summary>A chunk is its length, its type, its data and a CRC of four bytes.</summary>
    private static MemoryStream JoinDataChunks(Stream file)
    {
        var joined = new MemoryStream();
        var start = new byte[8];
        while (file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length)
        {
            long length = Math.Min(BinaryPrimitives.ReadUInt32BigEndian(start), file.Length - file.Position);
            long next = file.Position + length + 4;
            if (start.AsSpan(4).SequenceEqual("IDAT"u8))
            {
                var data = new byte[length];
                file.ReadExactly(data);
                joined.Write(data);
            }

            file.Position = next;
        }

        joined.Position = 0;
        return joined;
    }

    private static void ReadPass(Stream rows, Pass pass, Raster raster)
    {
        int columns = (raster.Width - pass.Left + pass.StepX - 1) / pass.StepX;
        int pixelBytes = 2 * raster.Channels;
        var row = new byte[columns * pixelBytes];
        var above = new byte[row.Length];
        for (int y = pass.Top; y < raster.Height && columns > 0; y += pass.StepY)
        {
            int filter = rows.ReadByte();
            rows.ReadExactly(row);
            Unfilter(filter, row, above, pixelBytes);
            for (int i = 0; i < columns * raster.Channels; i++)
            {
                int x = pass.Left + (i / raster.Channels * pass.StepX);
                raster.Samples[(((y * raster.Width) + x) * raster.Channels) + (i % raster.Channels)] =
                    BinaryPrimitives.ReadUInt16BigEndian(row.AsSpan(2 * i)) / (float)ushort.MaxValue;
            }

            row.CopyTo(above, 0);
        }
    }

    /// <summary>Adds back each byte's prediction from its neighbours (section 9.2): none, Sub, Up, Average or Paeth.</summary>
    private static void Unfilter(int filter, byte[] row, byte[] above, int pixelBytes)
    {
        for (int i = 0; i < row.Length; i++)
        {
            int left = i < pixelBytes ? 0 : row[i - pixelBytes];
            int corner = i < pixelBytes ? 0 : above[i - pixelBytes];
            row[i] += (byte)(
                filter switch
                {
                    1 => left,
                    2 => above[i],
                    3 => (left + above[i]) / 2,
                    4 => Paeth(left, above[i], corner),
                    _ => 0,
                }
            );
        }
    }

    /// <summary>The neighbour that is nearest to left + up − corner; ties go in that order.</summary>
    private static int Paeth(int left, int up, int corner)
    {
        int estimate = left + up - corner;
        int nearer = Math.Abs(estimate - left) <= Math.Abs(estimate - up) ? left : up;
        return Math.Abs(estimate - nearer) <= Math.Abs(estimate - corner) ? nearer : corner;
    }

    /// <summary>The pixels of one pass: the first, and the steps to the others.</summary>
    private sealed record Pass(int Left, int Top, int StepX, int StepY);
}
