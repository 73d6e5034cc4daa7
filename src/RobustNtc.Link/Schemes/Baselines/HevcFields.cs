using System.Buffers.Binary;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>What the HEVC baselines tell the receiver of their message, which is zeros for BPG's header and then HEVC's slices.</summary>
/// <remarks>
/// On air: the median pixel (3 bytes), the message's length (4), the frames (1), the length of the parameter sets (1), and the
/// sets, padded to 86 bytes.
/// </remarks>
/// <param name="MedianPixel">Shown in place of a picture that is lost, as in the paper.</param>
/// <param name="Frames">The pictures in the stack.</param>
internal sealed record HevcFields(byte[] MedianPixel, int MessageBytes, int Frames, byte[] ParameterSets)
{
    public const int Bytes = FixedBytes + MaxSetBytes;

    private const int FixedBytes = 9,
        MaxSetBytes = 86;

    // x265's rate factor falls by one for every two points of quality.
    private const double CrfPerQuality = 0.5;

    public static double CrfOf(Quality quality) => IHevcCodec.CoarsestCrf - (CrfPerQuality * quality.Value);

    public static Quality QualityOf(double crf) => Quality.From((IHevcCodec.CoarsestCrf - crf) / CrfPerQuality);

    /// <exception cref="IOException">The parameter sets do not fit.</exception>
    public static (HevcFields Fields, byte[] Message) Describe(Picture picture, HevcPicture coded)
    {
        byte[] message = [.. new byte[HevcRates.Padding(picture.Stacked)], .. coded.Slices];
        return coded.ParameterSets.Length <= MaxSetBytes
            ? (new HevcFields(Median(picture), message.Length, picture.Stacked, coded.ParameterSets), message)
            : throw new IOException($"x265 wrote parameter sets of over {MaxSetBytes} bytes, which a burst cannot hold");
    }

    /// <param name="height">Of the whole stack.</param>
    /// <exception cref="PictureLostException">The fields contradict each other.</exception>
    public static HevcFields Read(ReadOnlySpan<byte> bytes, int height)
    {
        int length = BinaryPrimitives.ReadInt32LittleEndian(bytes[3..]);
        int frames = bytes[7];
        int setBytes = bytes[8];
        return frames > 0 && height % frames == 0 && length >= HevcRates.Padding(frames) && setBytes <= MaxSetBytes
            ? new HevcFields(bytes[..3].ToArray(), length, frames, bytes.Slice(FixedBytes, setBytes).ToArray())
            : throw PictureLostException.Inconsistent();
    }

    public byte[] Write() =>
        [
            .. MedianPixel,
            .. BitConverter.GetBytes(MessageBytes),
            (byte)Frames,
            (byte)ParameterSets.Length,
            .. ParameterSets,
            .. new byte[MaxSetBytes - ParameterSets.Length],
        ];

    /// <param name="message">Null if an LDPC block failed. HEVC cannot do without any, so the picture is then lost.</param>
    public DecodedPicture Decode(IHevcCodec hevc, byte[]? message, (int Width, int Height) size)
    {
        TimeSpan decoded = Clock.Now;
        try
        {
            return message is null
                ? Lost("an LDPC block failed its check")
                : new DecodedPicture(
                    hevc.Decode(
                        new HevcPicture(ParameterSets, message[HevcRates.Padding(Frames)..]),
                        size.Width,
                        size.Height,
                        Frames
                    ),
                    decoded
                );
        }
        catch (IOException e)
        {
            return Lost(e.Message);
        }

        DecodedPicture Lost(string failure)
        {
            byte[] flat = [.. Enumerable.Range(0, 3 * size.Width * size.Height).Select(i => MedianPixel[i % 3])];
            return new DecodedPicture(new Picture(size.Width, size.Height, flat), decoded, Failure: failure);
        }
    }

    private static byte[] Median(Picture picture)
    {
        var median = new byte[3];
        for (int colour = 0; colour < median.Length; colour++)
        {
            var counts = new int[256];
            for (int i = colour; i < picture.Rgb.Length; i += 3)
            {
                counts[picture.Rgb[i]]++;
            }

            for (
                long upToMedian = counts[0];
                2 * upToMedian < picture.Width * picture.Height;
                upToMedian += counts[median[colour]]
            )
            {
                median[colour]++;
            }
        }

        return median;
    }
}
