using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Changes the size of pictures, and keeps their shape.</summary>
internal static class PictureScale
{
    /// <summary>Puts it in the middle of a black picture, which must be no smaller.</summary>
    public static Picture PadTo(Picture picture, int width, int height)
    {
        if ((picture.Width, picture.Height) == (width, height))
        {
            return picture;
        }

        var rgb = new byte[3 * width * height];
        int left = (width - picture.Width) / 2,
            top = (height - picture.Height) / 2;
        for (int y = 0; y < picture.Height; y++)
        {
            picture.Rgb.Slice(3 * y * picture.Width, 3 * picture.Width).CopyTo(rgb.AsSpan(3 * (((top + y) * width) + left)));
        }

        return new Picture(width, height, rgb);
    }

    /// <summary>The same, but one that is too large is first shrunk.</summary>
    public static Picture FitInto(Picture picture, int width, int height)
    {
        Picture small = Shrink(
            picture,
            Math.Min(width / (double)picture.Width, height / (double)picture.Height),
            shortestSide: 1
        );

        // One that would be thinner than a pixel leaves only the bars.
        return small.Width <= width && small.Height <= height ? PadTo(small, width, height) : Picture.Flat(width, height, 0);
    }

    /// <summary>By a factor, or by less if a side would fall below the shortest.</summary>
    public static Picture Shrink(Picture picture, double factor, int shortestSide)
    {
        factor = Math.Max(factor, shortestSide / (double)Math.Min(picture.Width, picture.Height));
        if (factor >= 1)
        {
            return picture;
        }

        // A cubic filter does not widen as it shrinks, so it is never asked for more than a halving.
        Picture source = factor < 0.5 ? Shrink(picture, 2 * factor, shortestSide) : picture;
        using SKBitmap large = SkiaPictures.ToBitmap(source);
        var size = new SKSizeI((int)Math.Round(picture.Width * factor), (int)Math.Round(picture.Height * factor));
        using SKBitmap small = large.Resize(size, new SKSamplingOptions(SKCubicResampler.CatmullRom));
        return SkiaPictures.FromBitmap(small);
    }
}
