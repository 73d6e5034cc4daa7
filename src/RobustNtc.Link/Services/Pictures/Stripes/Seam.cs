namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Hides the line where two stripes meet. They were coded apart, so their errors do not continue across it.</summary>
/// <remarks>
/// The step across the seam, less the slope on either side, is part of the picture or the two errors' difference. A Wiener weight from the expected error and the
/// bends on either side tells how much of it is error, and that much is spread over the rows nearby.
/// </remarks>
internal static class Seam
{
    // A step is half taken for error where the squared bends beside it come to this many times the expected error. Its own square
    // counts among them with the second weight, so that a sharp edge on the seam stays. All were fitted on CLIC.
    private const float ErrorWeight = 10,
        StepWeight = 1 / 24f;

    // A coarser picture has broader errors, so a step reaches as many rows as the error has grey levels, within these limits.
    private const double LeastRows = 4.5,
        MostRows = 15;

    /// <param name="row">The first of the lower stripe.</param>
    /// <param name="mse">The squared error that is expected in the two stripes.</param>
    public static void Blend(Span<byte> rgb, int width, int row, double mse)
    {
        int line = 3 * width;
        float error = (float)(ErrorWeight * mse) + float.Epsilon;
        double rows = Math.Clamp(Math.Sqrt(mse), LeastRows, MostRows);
        float[] ramp = [.. Enumerable.Range(0, (int)rows).Select(i => (float)(0.53 * Math.Pow(1 - ((i + 0.5) / rows), 2)))];
        for (int below = row * line, above = below - line; below < (row + 1) * line; below++, above++)
        {
            float upper = rgb[above] - rgb[above - line],
                lower = rgb[below + line] - rgb[below],
                step = rgb[below] - rgb[above] - ((upper + lower) / 2),
                upperBend = upper - (rgb[above - line] - rgb[above - (2 * line)]),
                lowerBend = lower - (rgb[below + (2 * line)] - rgb[below + line]);
            step *= error / (error + (upperBend * upperBend) + (lowerBend * lowerBend) + (StepWeight * step * step));
            for (int i = 0; i < ramp.Length; i++)
            {
                Move(ref rgb[above - (i * line)], ramp[i] * step);
                Move(ref rgb[below + (i * line)], -ramp[i] * step);
            }
        }
    }

    private static void Move(ref byte value, float by) => value = (byte)Math.Clamp((int)(value + by + 0.5f), 0, 255);
}
