using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;

namespace RobustNtc.Link.Schemes.Previews;

/// <summary>A preview as it arrived. Errors are the expected squares per 8-bit value.</summary>
/// <param name="Small">At the size that it was sent.</param>
/// <param name="SmallMse">Against the picture scaled down to that size.</param>
/// <param name="FullMse">Against the picture itself, once it is scaled up.</param>
internal sealed record DecodedPreview(Picture Small, double SmallMse, double FullMse)
{
    // The difference is averaged over a square of this many of the preview's pixels to each side.
    private const int Reach = 3;
    private const int MidGrey = 128;

    /// <summary>Corrects the low frequencies of a picture where it lost part of its payload.</summary>
    /// <remarks>
    /// The two have independent errors, so their difference has the variance e = e₁ + e₂, where e₂ is the preview's. The least-squares
    /// estimate moves the picture towards the preview by 1 − e₂/e. That is measured locally, as lost slices cover stripes.
    /// </remarks>
    public Picture Repair(Picture damaged)
    {
        if (Small.Width > damaged.Width || Small.Height > damaged.Height)
        {
            return damaged;
        }

        float[] difference = PictureResampler.Reduce(damaged, Small.Width, Small.Height, Kernel.Lanczos3);
        var squares = new float[Small.Width * Small.Height];
        for (int i = 0; i < difference.Length; i++)
        {
            difference[i] = Small.Rgb[i] - difference[i];
            squares[i / 3] += difference[i] * difference[i] / 3;
        }

        // The correction is scaled up as a picture about mid grey.
        for (int pixel = 0; pixel < squares.Length; pixel++)
        {
            float weight = (float)Math.Max(0, 1 - (SmallMse / (LocalMean(squares, pixel) + 1e-6)));
            foreach (ref float value in difference.AsSpan(3 * pixel, 3))
            {
                value = MidGrey + (weight * value);
            }
        }

        byte[] rgb = PictureResampler
            .Enlarge(PictureResampler.ToPicture(difference, Small.Width, Small.Height), damaged.Width, damaged.Height)
            .Rgb.ToArray();
        ReadOnlySpan<byte> before = damaged.Rgb;
        for (int i = 0; i < rgb.Length; i++)
        {
            rgb[i] = (byte)Math.Clamp(before[i] + rgb[i] - MidGrey, 0, 255);
        }

        return new Picture(damaged.Width, damaged.Height, rgb);
    }

    private float LocalMean(float[] plane, int pixel)
    {
        var (row, column) = Math.DivRem(pixel, Small.Width);
        float sum = 0;
        int count = 0;
        for (int y = Math.Max(0, row - Reach); y <= Math.Min(Small.Height - 1, row + Reach); y++)
        {
            for (int x = Math.Max(0, column - Reach); x <= Math.Min(Small.Width - 1, column + Reach); x++, count++)
            {
                sum += plane[(y * Small.Width) + x];
            }
        }

        return sum / count;
    }
}
