using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;
using SkiaSharp;

namespace RobustNtc.Lab.Data;

/// <summary>Synthetic screen content: text, lines, flat colours, fine patterns and dither, alone or over a photograph.</summary>
internal static class Screens
{
    private const int Glyphs = 24;

    /// <param name="photo">A square crop.</param>
    public static Picture Draw(Picture photo, Random random)
    {
        int kind = random.Next(8),
            side = photo.Width;
        if (kind == 0)
        {
            return Dither(photo, random);
        }

        using SKBitmap bitmap = SkiaPictures.ToBitmap(photo);
        using var canvas = new SKCanvas(bitmap);
        using var paint = new SKPaint { IsAntialias = random.Next(3) > 0 };
        if (kind > 2)
        {
            canvas.Clear(Colour(random));
        }

        for (int shape = random.Next(6); shape > 0; shape--)
        {
            var box = SKRect.Create(
                random.Next(-side / 4, side),
                random.Next(-side / 4, side),
                random.Next(2, side),
                random.Next(2, side)
            );
            paint.Color = Colour(random);
            paint.StrokeWidth = random.Next(1, 4);
            paint.IsStroke = random.Next(2) == 0;
            using SKShader? pattern = kind == 3 ? Pattern(random) : null;
            paint.Shader = pattern;
            canvas.DrawRoundRect(box, random.Next(2) * box.Width / 2, box.Height / 2, paint);
            paint.Shader = null;
            canvas.DrawLine(random.Next(side), random.Next(side), random.Next(side), random.Next(side), paint);
        }

        for (int paragraph = random.Next(4); paragraph > 0; paragraph--)
        {
            Write(canvas, paint, side, random);
        }

        return SkiaPictures.FromBitmap(bitmap);
    }

    /// <summary>Lines of made-up letters, as no font can be relied on. Each is a few strokes on a grid of 3×3.</summary>
    private static void Write(SKCanvas canvas, SKPaint paint, int side, Random random)
    {
        int height = random.Next(6, 20),
            width = (int)(height * (0.5 + (0.2 * random.NextDouble())));
        paint.Color = Colour(random);
        paint.IsStroke = true;
        paint.StrokeWidth = Math.Max(1, height / (6f + random.Next(6)));
        SKPoint[][] glyphs =
        [
            .. Enumerable
                .Range(0, Glyphs)
                .Select(_ =>
                    Enumerable
                        .Range(0, random.Next(3, 7))
                        .Select(_ => new SKPoint(random.Next(3) * width / 2, random.Next(3) * height / 2))
                        .ToArray()
                ),
        ];
        int left = random.Next(-side / 2, side / 2),
            top = random.Next(-side / 2, side),
            bottom = top + random.Next(side);
        for (int y = top, pitch = height + random.Next(3, height + 3); y <= bottom; y += pitch)
        {
            for (int x = left, right = random.Next(side / 2, 2 * side); x < Math.Min(side, right); x += width + 2 + (height / 10))
            {
                // One in seven is a space.
                if (random.Next(7) > 0)
                {
                    var corner = new SKPoint(x + 0.5f, y + 0.5f);
                    canvas.DrawPoints(
                        SKPointMode.Polygon,
                        Array.ConvertAll(glyphs[random.Next(Glyphs)], point => point + corner),
                        paint
                    );
                }
            }
        }
    }

    /// <summary>A small random tile of two colours, repeated: stripes, checks and hatching.</summary>
    private static SKShader Pattern(Random random)
    {
        SKColor[] colours = [Colour(random), Colour(random)];
        using var tile = new SKBitmap(random.Next(1, 5), random.Next(1, 5));
        tile.Pixels = [.. Enumerable.Range(0, tile.Width * tile.Height).Select(_ => colours[random.Next(2)])];
        return SKShader.CreateBitmap(tile, SKShaderTileMode.Repeat, SKShaderTileMode.Repeat);
    }

    /// <summary>Floyd and Steinberg's error diffusion, to between 2 and 16 levels of each colour.</summary>
    private static Picture Dither(Picture photo, Random random)
    {
        float step = 255f / random.Next(1, 16);
        int stride = 3 * photo.Width;
        var errors = new float[photo.Rgb.Length + stride + 6];
        var rgb = new byte[photo.Rgb.Length];
        for (int i = 0; i < rgb.Length; i++)
        {
            float wanted = Math.Clamp(photo.Rgb[i] + errors[i], 0, 255);
            rgb[i] = (byte)MathF.Round(MathF.Round(wanted / step) * step);
            float sixteenth = (wanted - rgb[i]) / 16;
            errors[i + 3] += 7 * sixteenth;
            errors[i + stride - 3] += 3 * sixteenth;
            errors[i + stride] += 5 * sixteenth;
            errors[i + stride + 3] += sixteenth;
        }

        return new Picture(photo.Width, photo.Height, rgb);
    }

    /// <summary>Often black, white or fully saturated, as screens are.</summary>
    private static SKColor Colour(Random random) =>
        random.Next(5) switch
        {
            0 => SKColors.White,
            1 => SKColors.Black,
            2 => SKColor.FromHsv(60 * random.Next(6), 100, 100),
            _ => SKColor.FromHsv(random.Next(360), random.Next(101), random.Next(101)),
        };
}
