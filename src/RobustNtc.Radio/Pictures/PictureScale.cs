using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Makes pictures smaller.</summary>
internal static class PictureScale
{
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
