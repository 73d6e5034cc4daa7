using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;
using SkiaSharp;

namespace RobustNtc.Lab.Data;

/// <summary>Square training crops, with data augmentation.</summary>
internal static class Crops
{
    // Users also send screenshots and test patterns, whose hard edges and pure colours no photograph has.
    private const double DrawnShare = 0.02;
    private const double RecolouredShare = 0.1;

    /// <summary>A crop of a photograph or, now and then, a synthetic drawing.</summary>
    public static Picture Next(PhotoSet photos, int side, Random random) =>
        random.NextDouble() < DrawnShare ? Drawing(side, random) : Cut(photos.Draw(random), side, random);

    /// <summary>A random crop, mirrored half the time: the only augmentation for CIFAR-10 and STL-10.</summary>
    public static Picture Mirror(Picture picture, int side, Random random)
    {
        int start = Corner(picture, side, random),
            across = random.Next(2) == 0 ? 1 : -1;
        return Copy(picture, side, across > 0 ? start : start + side - 1, (across, picture.Width), red: 0);
    }

    /// <summary>
    /// A random crop, so that JPEG's block grid falls anywhere. It may be transposed, flipped either way, or have its colour
    /// channels rotated.
    /// </summary>
    private static Picture Cut(Picture picture, int side, Random random)
    {
        int start = Corner(picture, side, random);
        var (across, down) = random.Next(4) == 0 ? (picture.Width, 1) : (1, picture.Width);
        if (random.Next(2) == 0)
        {
            start = start + ((side - 1) * across);
            across = -across;
        }

        if (random.Next(4) == 0)
        {
            start = start + ((side - 1) * down);
            down = -down;
        }

        return Copy(picture, side, start, (across, down), red: random.NextDouble() < RecolouredShare ? random.Next(1, 3) : 0);
    }

    /// <summary>The pixel index of a random crop's top left corner.</summary>
    private static int Corner(Picture picture, int side, Random random) =>
        (random.Next(picture.Height - side + 1) * picture.Width) + random.Next(picture.Width - side + 1);

    /// <param name="start">The index of the source pixel that becomes the top left.</param>
    /// <param name="steps">How that index changes for a pixel across and a pixel down in the crop.</param>
    /// <param name="red">The source channel that becomes red. The other two follow in turn.</param>
    private static Picture Copy(Picture picture, int side, int start, (int Across, int Down) steps, int red)
    {
        var (across, down) = steps;
        int green = (red + 1) % 3;
        int blue = (red + 2) % 3;
        ReadOnlySpan<byte> source = picture.Rgb;
        var rgb = new byte[3 * side * side];
        for (int y = 0, to = 0; y < side; y++)
        {
            for (int x = 0, from = 3 * (start + (y * down)); x < side; x++, from += 3 * across, to += 3)
            {
                rgb[to] = source[from + red];
                rgb[to + 1] = source[from + green];
                rgb[to + 2] = source[from + blue];
            }
        }

        return new Picture(side, side, rgb);
    }

    /// <summary>Random boxes, ellipses and text-like strokes on a flat ground.</summary>
    private static Picture Drawing(int side, Random random)
    {
        using var bitmap = new SKBitmap(new SKImageInfo(side, side, SKColorType.Rgba8888, SKAlphaType.Opaque));
        using var canvas = new SKCanvas(bitmap);
        using var paint = new SKPaint { IsAntialias = true };
        canvas.Clear(Colour(random));
        for (int shape = random.Next(8); shape > 0; shape--)
        {
            var box = SKRect.Create(random.Next(-20, side), random.Next(-20, side), random.Next(2, side), random.Next(2, side));
            paint.Color = Colour(random);
            paint.IsStroke = random.Next(3) == 0;
            paint.StrokeWidth = random.Next(1, 4);
            canvas.DrawRoundRect(box, random.Next(2) * box.Width / 2, box.Height / 2, paint);
        }

        // Rows of short strokes stand in for text, as no font can be relied on.
        for (int line = random.Next(6); line > 0; line--)
        {
            int size = random.Next(5, 14),
                top = random.Next(side);
            paint.Color = random.Next(2) == 0 ? SKColors.Black : SKColors.White;
            paint.StrokeWidth = size / 7f;
            for (float x = random.Next(side / 2); x < side; x += size * random.NextSingle() * 0.6f)
            {
                canvas.DrawLine(
                    x,
                    top + (random.Next(3) * size / 2),
                    x + (random.Next(2) * size / 2),
                    top + (random.Next(3) * size / 2),
                    paint
                );
            }
        }

        return SkiaPictures.FromBitmap(bitmap);
    }

    private static SKColor Colour(Random random) =>
        random.Next(4) switch
        {
            0 => SKColors.White,
            1 => SKColor.FromHsv(0, 0, random.Next(2) * random.Next(100)),
            _ => SKColor.FromHsv(random.Next(360), random.Next(101), random.Next(30, 101)),
        };
}
