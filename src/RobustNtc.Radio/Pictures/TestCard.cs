using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>
/// A drawn picture with colour bars, smooth ramps, a zone plate and a cloud-like texture, about as hard to send as a photograph.
/// </summary>
internal static class TestCard
{
    public const string Name = "test-card";

    public static Picture Draw(int width = 768, int height = 512)
    {
        var rgb = new byte[3 * width * height];
        for (int i = 0; i < width * height; i++)
        {
            var (red, green, blue) = Colour(((i % width) + 0.5) / width, ((i / width) + 0.5) / height, width, height);
            (rgb[3 * i], rgb[(3 * i) + 1], rgb[(3 * i) + 2]) = (Level(red), Level(green), Level(blue));
        }

        return new Picture(width, height, rgb);

        static byte Level(double value) => (byte)Math.Clamp((255 * value) + 0.5, 0, 255);
    }

    private static (double Red, double Green, double Blue) Colour(double u, double v, int width, int height)
    {
        if (v < 0.16)
        {
            int bar = 7 - (int)(8 * u);
            return (Bar(bar >> 1), Bar(bar >> 2), Bar(bar));
        }

        if (v > 0.86)
        {
            double grey = v > 0.93 ? u : Math.Floor(11 * u) / 10;
            return (grey, grey, grey);
        }

        double x = (u - 0.5) * width,
            y = (v - 0.51) * height,
            radius = 0.22 * Math.Min(width, height),
            distance = double.Hypot(x, y);
        if (distance < radius)
        {
            double ring = 0.5 + (0.35 * Math.Cos(0.45 * distance * distance / radius));
            return (ring, ring, ring);
        }

        double cloud = 0;
        for (double cell = 128, size = 0.28; cell >= 2; cell /= 2, size *= 0.72)
        {
            cloud += size * Noise((u * width / cell) + cell, v * height / cell);
        }

        return (0.25 + (0.5 * u) + cloud, 0.45 + cloud, 0.85 - (0.6 * v) + cloud);

        static double Bar(int bit) => 0.1 + (0.7 * (bit & 1));
    }

    /// <summary>Random values within ±½ at whole coordinates, joined smoothly.</summary>
    private static double Noise(double x, double y)
    {
        int left = (int)x,
            top = (int)y;
        double across = Ease(x - left),
            down = Ease(y - top);
        return double.Lerp(
            double.Lerp(At(left, top), At(left + 1, top), across),
            double.Lerp(At(left, top + 1), At(left + 1, top + 1), across),
            down
        );

        static double Ease(double t) => t * t * (3 - (2 * t));

        static double At(int column, int row) => (long)Phy.Bits.Whitening.Word((long)row << 20, column) * (0.5 / long.MaxValue);
    }
}
