namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Hides the line where two stripes meet. They were coded apart, so their errors do not continue across it.</summary>
/// <remarks>
/// The step across the seam is part of the picture, or the two errors' difference. A Wiener weight from the expected error and the
/// slopes on either side tells how much of it is error, and that much is spread over the rows nearby.
/// </remarks>
internal static class Seam
{
    // A step is half taken for error where the squared slopes beside it are this many times the expected error.
    private const float ErrorWeight = 12;

    // The part of a step that each row takes, from the seam outwards. Both were fitted on CLIC.
    private static readonly float[] Ramp = [0.4f, 0.22f, 0.1f, 0.04f];

    /// <param name="row">The first of the lower stripe.</param>
    /// <param name="mse">The squared error that is expected in the two stripes.</param>
    public static void Blend(Span<byte> rgb, int width, int row, double mse)
    {
        int line = 3 * width;
        float error = (float)(ErrorWeight * mse) + float.Epsilon;
        for (int below = row * line, above = below - line; below < (row + 1) * line; below++, above++)
        {
            float upper = rgb[above] - rgb[above - line],
                lower = rgb[below + line] - rgb[below],
                step = rgb[below] - rgb[above];
            step *= error / (error + (upper * upper) + (lower * lower) + (step * step / 4));
            for (int i = 0; i < Ramp.Length; i++)
            {
                Move(ref rgb[above - (i * line)], Ramp[i] * step);
                Move(ref rgb[below + (i * line)], -Ramp[i] * step);
            }
        }
    }

    private static void Move(ref byte value, float by) => value = (byte)Math.Clamp((int)(value + by + 0.5f), 0, 255);
}
