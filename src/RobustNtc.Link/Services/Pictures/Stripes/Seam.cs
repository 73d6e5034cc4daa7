namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Hides the line where two stripes meet. They were coded apart, so their errors do not continue across it.</summary>
/// <remarks>
/// The step across the seam, less the slope on either side, is either an edge of the picture or the two errors' difference. A Wiener
/// weight from the expected error tells how much of it is error, and that much is spread over the rows nearby.
/// </remarks>
internal static class Seam
{
    // The part of a step that each row takes, from the seam outwards. These and the weight were fitted on CLIC.
    private static readonly float[] Ramp = Array.ConvertAll((Environment.GetEnvironmentVariable("RA") ?? "0.4,0.22,0.1,0.04").Split(','), float.Parse);
    private static readonly float ErrorWeight = float.Parse(Environment.GetEnvironmentVariable("EW") ?? "1");
    private static readonly float Slope = float.Parse(Environment.GetEnvironmentVariable("SL") ?? "0.5");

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
                step = rgb[below] - rgb[above] - (Slope * (upper + lower));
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
