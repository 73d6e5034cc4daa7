using RobustNtc.Codec;
using RobustNtc.Lab;

namespace RobustNtc.Tests.Support;

/// <summary>Videos made of drawn pictures.</summary>
internal static class Clips
{
    public static Model Model => ShippedModels.Get(ShippedModels.Complete);

    /// <summary>A window that moves two pixels right and one down with each frame, over tiles that have grain.</summary>
    public static Picture[] Pan(int frames, int width = 256, int height = 144, int seed = 1)
    {
        Picture scene = Patterns.Noisy(Patterns.Tiles(seed, width + (2 * frames), height + frames), levels: 8);
        return [.. Enumerable.Range(0, frames).Select(i => Window(scene, 2 * i, i, width, height))];
    }

    public static Picture Window(Picture scene, int left, int top, int width, int height)
    {
        var rgb = new byte[3 * width * height];
        for (int row = 0; row < height; row++)
        {
            scene.Rgb.Slice(3 * (((top + row) * scene.Width) + left), 3 * width).CopyTo(rgb.AsSpan(3 * row * width));
        }

        return new Picture(width, height, rgb);
    }
}
