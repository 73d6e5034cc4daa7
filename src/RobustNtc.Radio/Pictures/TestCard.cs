using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>
/// A drawn picture with colour bars, smooth ramps, a zone plate and a cloud-like texture, about as hard to send as a photograph.
/// </summary>
internal static class TestCard
{
    public const string Name = "test-card";

    // The bands, as shares of the height from the top: colour bars, the scene, a grey staircase, a grey ramp.
    private const double SceneTop = 0.16;
    private const double StaircaseTop = 0.86;
    private const double RampTop = 0.93;

    public static Picture Draw(int width = 768, int height = 512)
    {
        var rgb = new byte[3 * width * height];
        for (int i = 0; i < width * height; i++)
        {
            var (row, column) = Math.DivRem(i, width);
            var (red, green, blue) = Colour((column + 0.5) / width, (row + 0.5) / height, width, height);
            rgb[3 * i] = Level(red);
            rgb[(3 * i) + 1] = Level(green);
            rgb[(3 * i) + 2] = Level(blue);
        }

        return new Picture(width, height, rgb);

        static byte Level(double value) => (byte)Math.Clamp((255 * value) + 0.5, 0, 255);
    }

    /// <summary>The colour at u across and v down, all from 0 to 1. The numbers were chosen by eye.</summary>
    private static (double Red, double Green, double Blue) Colour(double u, double v, int width, int height)
    {
        if (v < SceneTop)
        {
            // Television's eight bars count down from white to black, with green, red and blue as the bits.
            int bar = 7 - (int)(8 * u);
            return (Bar(bar >> 1), Bar(bar >> 2), Bar(bar));
        }

        if (v > StaircaseTop)
        {
            double grey = v > RampTop ? u : Math.Floor(11 * u) / 10;
            return (grey, grey, grey);
        }

        double radius = 0.22 * Math.Min(width, height);
        double distance = double.Hypot((u - 0.5) * width, (v - 0.51) * height);
        if (distance < radius)
        {
            // A zone plate: the rings' frequency rises with the distance, to 0.9 radians a pixel at the rim.
            double ring = 0.5 + (0.35 * Math.Cos(0.45 * distance * distance / radius));
            return (ring, ring, ring);
        }

        // Fractal value noise: octaves from 128 pixels down to 2, each weaker than the last, as in a photograph's spectrum.
        double cloud = 0;
        double amplitude = 0.28;
        for (double cell = 128; cell >= 2; cell /= 2)
        {
            cloud += amplitude * Noise((u * width / cell) + cell, v * height / cell);
            amplitude *= 0.72;
        }

        return (0.25 + (0.5 * u) + cloud, 0.45 + cloud, 0.85 - (0.6 * v) + cloud);

        static double Bar(int bit) => 0.1 + (0.7 * (bit & 1));
    }

    /// <summary>Random values within ±½ at whole coordinates, joined smoothly.</summary>
    private static double Noise(double x, double y)
    {
        int left = (int)x;
        int top = (int)y;
        double across = SmoothStep(x - left);
        double down = SmoothStep(y - top);
        return double.Lerp(
            double.Lerp(At(left, top), At(left + 1, top), across),
            double.Lerp(At(left, top + 1), At(left + 1, top + 1), across),
            down
        );

        static double SmoothStep(double t) => t * t * (3 - (2 * t));

        // The modem's whitening sequence serves as a hash of the position.
        static double At(int column, int row) => (long)Phy.Bits.Whitening.Word((long)row << 20, column) * (0.5 / long.MaxValue);
    }
}
