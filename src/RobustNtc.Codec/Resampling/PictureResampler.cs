using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Resampling;

/// <summary>Scales pictures with a separable filter.</summary>
/// <remarks>
/// The vertical pass is a weighted sum of whole rows, which vectorises well, so it is always the one that works at the larger
/// width: first in a reduction, and last in an enlargement.
/// </remarks>
internal static class PictureResampler
{
    // A pixel's three colours are moved as one vector of four, so a row has a spare float after it.
    private const int Spare = 1;

    public static Picture Reduce(Picture picture, int width, int height) =>
        ToPicture(Reduce(picture, width, height, Kernel.Lanczos3), width, height);

    /// <param name="levels">RGB, row by row. Overwritten.</param>
    public static Picture ToPicture(float[] levels, int width, int height)
    {
        var rgb = new byte[levels.Length];
        ToLevels(levels, rgb);
        return new Picture(width, height, rgb);
    }

    public static Picture Enlarge(Picture picture, int width, int height)
    {
        using var levels = new Rented<float>(picture.Rgb.Length);
        TensorPrimitives.ConvertTruncating(picture.Rgb, levels.Span);
        return Enlarge(levels, (picture.Width, picture.Height), width, height);
    }

    /// <summary>The smaller picture as unrounded RGB levels, row by row.</summary>
    public static float[] Reduce(Picture picture, int width, int height, Kernel kernel)
    {
        var across = new ResamplingFilter(picture.Width, width, kernel);
        var down = new ResamplingFilter(picture.Height, height, kernel);
        var reduced = new float[3 * width * height];
        int stride = 3 * picture.Width;
        Tiles.For(
            height,
            (firstRow, rows) =>
            {
                using var sum = new Rented<float>(stride + Spare);
                for (int y = firstRow; y < firstRow + rows; y++)
                {
                    sum.Span.Clear();
                    foreach (var (tap, weight) in down.Weights(y).Index())
                    {
                        AddScaled(picture.Rgb.Slice((down.First(y) + tap) * stride, stride), weight, sum.Span);
                    }

                    FilterRow(sum.Span, across, reduced.AsSpan(3 * width * y, 3 * width));
                }
            }
        );
        return reduced;
    }

    /// <param name="levels">RGB levels, row by row, of a picture of <paramref name="size"/>.</param>
    private static Picture Enlarge(Rented<float> levels, (int Width, int Height) size, int width, int height)
    {
        var across = new ResamplingFilter(size.Width, width, Kernel.Lanczos3);
        var down = new ResamplingFilter(size.Height, height, Kernel.Lanczos3);
        int stride = 3 * width;
        using var wide = new Rented<float>(stride * size.Height);
        Tiles.For(
            size.Height,
            (firstRow, rows) =>
            {
                var row = new float[(3 * size.Width) + Spare];
                for (int y = firstRow; y < firstRow + rows; y++)
                {
                    levels.At(y, 1, 3 * size.Width).CopyTo(row);
                    FilterRow(row, across, wide.At(y, 1, stride));
                }
            }
        );

        byte[] rgb = HugePages.Allocate<byte>(stride * height);
        Tiles.For(
            height,
            (firstRow, rows) =>
            {
                using var sum = new Rented<float>(stride);
                for (int y = firstRow; y < firstRow + rows; y++)
                {
                    sum.Span.Clear();
                    foreach (var (tap, weight) in down.Weights(y).Index())
                    {
                        TensorPrimitives.MultiplyAdd(wide.At(down.First(y) + tap, 1, stride), weight, sum.Span, sum.Span);
                    }

                    ToLevels(sum.Span, rgb.AsSpan(y * stride, stride));
                }
            }
        );
        return new Picture(width, height, rgb);
    }

    /// <summary>sum += weight · bytes.</summary>
    private static void AddScaled(ReadOnlySpan<byte> bytes, float weight, Span<float> sum)
    {
        int i = 0;
        for (; i + 16 <= bytes.Length; i += 16)
        {
            Vector256<ushort> shorts = Vector256.WidenLower(Vector128.Create(bytes[i..]).ToVector256Unsafe());
            Vector512<float> values = Vector512.ConvertToSingle(Vector512.WidenLower(shorts.ToVector512Unsafe()).AsInt32());
            Vector512.MultiplyAddEstimate(values, Vector512.Create(weight), Vector512.Create<float>(sum[i..])).CopyTo(sum[i..]);
        }

        for (; i < bytes.Length; i++)
        {
            sum[i] += weight * bytes[i];
        }
    }

    private static void FilterRow(ReadOnlySpan<float> row, ResamplingFilter filter, Span<float> destination)
    {
        for (int x = 0; x < destination.Length / 3; x++)
        {
            Vector128<float> pixel = default;
            int at = 3 * filter.First(x);
            foreach (float weight in filter.Weights(x))
            {
                pixel += Vector128.Create(row[at..]) * weight;
                at += 3;
            }

            destination[3 * x] = pixel[0];
            destination[(3 * x) + 1] = pixel[1];
            destination[(3 * x) + 2] = pixel[2];
        }
    }

    /// <summary>Rounds to bytes, and overwrites the values on the way.</summary>
    private static void ToLevels(Span<float> values, Span<byte> levels)
    {
        TensorPrimitives.Add(values, 0.5f, values);
        TensorPrimitives.ConvertSaturating<float, byte>(values, levels);
    }
}
