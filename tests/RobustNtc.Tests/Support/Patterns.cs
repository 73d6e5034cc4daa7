using RobustNtc.Codec;

namespace RobustNtc.Tests.Support;

/// <summary>Pictures made by integer arithmetic alone, so that another language can make the same.</summary>
internal static class Patterns
{
    /// <summary>Tiles of many levels, on ramps. Each seed gives an unrelated picture.</summary>
    public static Picture Tiles(int seed, int width = 192, int height = 176) =>
        Draw(
            width,
            height,
            (x, y, colour) => 20 + (Hash(seed + (31 * (x / 24)) + (977 * (y / 16))) % 150) + ((x + (colour * y)) / 16)
        );

    /// <summary>With uniform noise of up to so many levels each way, and a shift of all the levels.</summary>
    public static Picture Noisy(Picture picture, int levels, int shift = 0) =>
        Draw(
            picture.Width,
            picture.Height,
            (x, y, colour) =>
            {
                int at = (3 * ((y * picture.Width) + x)) + colour;
                return picture.Rgb[at] + shift + (Hash(at) % ((2 * levels) + 1)) - levels;
            }
        );

    private static int Hash(long value) => (int)(((value * value * 7919) + (value * 104_729)) % 65_521);

    private static Picture Draw(int width, int height, Func<int, int, int, int> level) =>
        new(
            width,
            height,
            [
                .. Enumerable
                    .Range(0, 3 * width * height)
                    .Select(i => (byte)Math.Clamp(level(i / 3 % width, i / 3 / width, i % 3), 0, 255)),
            ]
        );
}
