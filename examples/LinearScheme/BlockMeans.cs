using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Phy;

namespace LinearScheme;

/// <summary>About the simplest analogue scheme: the means of blocks of pixels as I and Q, with an MMSE receiver.</summary>
public sealed class BlockMeans : ICustomScheme
{
    /// <inheritdoc/>
    public string Name => "block-means";

    /// <inheritdoc/>
    public CustomBurst Send(Picture picture, IReadOnlyList<double> snr, double quality)
    {
        int side = 1 << (int)((100 - quality) / 25);
        var (sums, counts) = (
            new float[Count(picture.Width, picture.Height, side)],
            new int[Count(picture.Width, picture.Height, side)]
        );
        for (int i = 0; i < picture.Rgb.Length; i++)
        {
            sums[Place(i, picture.Width, side)] += picture.Rgb[i] - 128;
            counts[Place(i, picture.Width, side)]++;
        }

        // The receiver needs the block size and the scale, so they go as side information.
        float[] means = [.. sums.Zip(counts, (sum, count) => sum / Math.Max(1, count))];
        float scale = MathF.Sqrt(1 + (2 * means.Average(mean => mean * mean)));
        Iq[] cells = [.. means.Chunk(2).Select(pair => new Iq(pair[0], pair[1]) * (1 / scale))];
        return new CustomBurst((byte[])[(byte)side, .. BitConverter.GetBytes(scale)], cells);
    }

    /// <inheritdoc/>
    public Picture Receive(CustomBurst burst, IReadOnlyList<double> snr, int width, int height)
    {
        var (side, scale) = (burst.Side.Span[0], BitConverter.ToSingle(burst.Side.Span[1..]));
        var rgb = new byte[3 * width * height];
        for (int i = 0; i < rgb.Length; i++)
        {
            var (index, axis) = Math.DivRem(Place(i, width, side), 2);
            double gain = snr[index % snr.Count],
                value = axis == 0 ? burst.Cells.Span[index].Re : burst.Cells.Span[index].Im;
            rgb[i] = (byte)Math.Clamp(128.5 + (scale * value * gain / (1 + gain)), 0, 255);
        }

        return new Picture(width, height, rgb);
    }

    /// <summary>An even number of means.</summary>
    private static int Count(int width, int height, int side) => (Place((3 * width * height) - 1, width, side) + 2) / 2 * 2;

    /// <summary>The mean that a byte of the picture belongs to.</summary>
    private static int Place(int i, int width, int side) =>
        (3 * ((i / 3 / width / side * ((width + side - 1) / side)) + (i / 3 % width / side))) + (i % 3);
}
