using RobustNtc.Codec;

namespace RobustNtc.Radio.Reports;

/// <summary>Tells a picture that the channel spoilt from another picture altogether.</summary>
internal static class Likeness
{
    // Blocks along each side. Their means outlast heavy noise, and even a preview has them.
    private const int Blocks = 32;

    /// <summary>The correlation of two pictures' coarse edges: the steps in brightness from each block to the next.</summary>
    /// <returns>Near 0 for unrelated pictures, which steps show better than the means would, as most skies are bright.</returns>
    public static double Of(Picture one, Picture other)
    {
        double[] a = Steps(one);
        double[] b = Steps(other);
        double scale = Math.Sqrt(a.Sum(step => step * step) * b.Sum(step => step * step));
        return scale > 0 ? a.Zip(b, (x, y) => x * y).Sum() / scale : 0;
    }

    private static double[] Steps(Picture picture)
    {
        int columns = Math.Min(Blocks, picture.Width);
        int rows = Math.Min(Blocks, picture.Height);
        var sums = new double[rows, columns];
        var counts = new int[rows, columns];
        ReadOnlySpan<byte> rgb = picture.Rgb;
        for (int y = 0; y < picture.Height; y++)
        {
            for (int x = 0; x < picture.Width; x++)
            {
                int at = 3 * ((y * picture.Width) + x);
                int row = y * rows / picture.Height;
                int column = x * columns / picture.Width;
                sums[row, column] += rgb[at] + rgb[at + 1] + rgb[at + 2];
                counts[row, column]++;
            }
        }

        double Mean(int row, int column) => sums[row, column] / counts[row, column];

        List<double> steps = [];
        for (int row = 1; row < rows; row++)
        {
            for (int column = 1; column < columns; column++)
            {
                steps.Add(Mean(row, column) - Mean(row - 1, column));
                steps.Add(Mean(row, column) - Mean(row, column - 1));
            }
        }

        return [.. steps];
    }
}
