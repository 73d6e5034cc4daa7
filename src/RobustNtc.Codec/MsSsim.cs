using System.Numerics;
using System.Numerics.Tensors;

namespace RobustNtc.Codec;

/// <summary>Multi-scale structural similarity (Wang, Simoncelli and Bovik, 2003), from 0 to 1.</summary>
/// <remarks>
/// MS-SSIM = Π mean(cs)^w over five scales, where cs = (2σxy + C2) / (σx² + σy² + C2) under a Gaussian window. At the last scale cs
/// is also multiplied by (2μxμy + C1) / (μx² + μy² + C1). The details are those of pytorch-msssim, which most papers on learned codecs
/// use: the mean over R, G and B, windows that lie wholly inside, negative means taken as 0, and zeros ahead of an odd side.
/// </remarks>
internal static class MsSsim
{
    /// <summary>A shorter side does not hold the window at the fifth scale.</summary>
    public const int MinSide = 161;

    private const int Taps = 11;
    private const double WindowDeviation = 1.5;
    private const float C1 = 0.01f * 255 * 0.01f * 255;
    private const float C2 = 0.03f * 255 * 0.03f * 255;

    // Values are held less this, so that a variance keeps its digits in single precision.
    private const float Middle = 128;

    private static readonly double[] ScaleWeights = [0.0448, 0.2856, 0.3001, 0.2363, 0.1333];
    private static readonly float[] Window = GaussianWindow();

    /// <summary>Of two pictures of one size; for a stack, the mean of its pictures'. Null if they are too small.</summary>
    public static double? Of(Picture original, Picture other)
    {
        int height = original.Height / original.Stacked;
        if (Math.Min(original.Width, height) < MinSide)
        {
            return null;
        }

        int bytesEach = 3 * original.Width * height;
        double sum = 0;
        for (int start = 0; start < original.Rgb.Length; start += bytesEach)
        {
            for (int colour = 0; colour < 3; colour++)
            {
                sum += OverScales(
                    Plane.Of(original.Rgb[(start + colour)..], original.Width, height),
                    Plane.Of(other.Rgb[(start + colour)..], original.Width, height)
                );
            }
        }

        return sum / (3 * original.Stacked);
    }

    private static double OverScales(Plane x, Plane y)
    {
        double product = 1;
        foreach (double weight in ScaleWeights[..^1])
        {
            product *= Math.Pow(Math.Max(0, Compare(x, y).Structure), weight);
            x = x.Halve();
            y = y.Halve();
        }

        using (x)
        using (y)
        {
            return product * Math.Pow(Math.Max(0, Compare(x, y).Ssim), ScaleWeights[^1]);
        }
    }

    /// <summary>The means of cs and of SSIM. The window is separable, so each row is filtered down the columns and then along.</summary>
    private static (double Structure, double Ssim) Compare(Plane x, Plane y)
    {
        int columns = x.Width - Taps + 1;
        int rows = x.Height - Taps + 1;
        var down = new MomentRow(x.Width + Vector<float>.Count);
        var structure = new float[columns + Vector<float>.Count];
        var ssim = new float[structure.Length];
        double structureSum = 0;
        double ssimSum = 0;
        for (int row = 0; row < rows; row++)
        {
            FilterDown(x, y, row, down);
            FilterAlong(down, columns, structure, ssim);
            structureSum += TensorPrimitives.Sum<float>(structure.AsSpan(0, columns));
            ssimSum += TensorPrimitives.Sum<float>(ssim.AsSpan(0, columns));
        }

        return (structureSum / rows / columns, ssimSum / rows / columns);
    }

    private static void FilterDown(Plane x, Plane y, int row, MomentRow down)
    {
        ReadOnlySpan<float> xs = x.Values,
            ys = y.Values;
        for (int column = 0; column < x.Width; column += Vector<float>.Count)
        {
            Vector<float> meanX = default;
            Vector<float> meanY = default;
            Vector<float> squares = default;
            Vector<float> cross = default;
            for (int tap = 0; tap < Taps; tap++)
            {
                int at = ((row + tap) * x.Width) + column;
                var a = new Vector<float>(xs[at..]);
                var b = new Vector<float>(ys[at..]);
                Vector<float> weightedA = a * Window[tap];
                Vector<float> weightedB = b * Window[tap];
                meanX += weightedA;
                meanY += weightedB;
                squares += (weightedA * a) + (weightedB * b);
                cross += weightedA * b;
            }

            meanX.CopyTo(down.X, column);
            meanY.CopyTo(down.Y, column);
            squares.CopyTo(down.Squares, column);
            cross.CopyTo(down.Cross, column);
        }
    }

    private static void FilterAlong(MomentRow down, int columns, float[] structure, float[] ssim)
    {
        var c1 = new Vector<float>(C1);
        var c2 = new Vector<float>(C2);
        for (int column = 0; column < columns; column += Vector<float>.Count)
        {
            Vector<float> meanX = default;
            Vector<float> meanY = default;
            Vector<float> squares = default;
            Vector<float> cross = default;
            for (int tap = 0; tap < Taps; tap++)
            {
                var weight = new Vector<float>(Window[tap]);
                meanX += weight * new Vector<float>(down.X, column + tap);
                meanY += weight * new Vector<float>(down.Y, column + tap);
                squares += weight * new Vector<float>(down.Squares, column + tap);
                cross += weight * new Vector<float>(down.Cross, column + tap);
            }

            Vector<float> cs = ((2 * (cross - (meanX * meanY))) + c2) / (squares - (meanX * meanX) - (meanY * meanY) + c2);
            meanX += new Vector<float>(Middle);
            meanY += new Vector<float>(Middle);
            Vector<float> luminance = ((2 * meanX * meanY) + c1) / ((meanX * meanX) + (meanY * meanY) + c1);
            cs.CopyTo(structure, column);
            (luminance * cs).CopyTo(ssim, column);
        }
    }

    private static float[] GaussianWindow()
    {
        double[] bell =
        [
            .. Enumerable.Range(-Taps / 2, Taps).Select(k => Math.Exp(-k * k / (2 * WindowDeviation * WindowDeviation))),
        ];
        return Array.ConvertAll(bell, value => (float)(value / bell.Sum()));
    }

    /// <summary>For each column, the windowed means of x, y, x² + y² and xy.</summary>
    private sealed class MomentRow(int length)
    {
        public float[] X { get; } = new float[length];

        public float[] Y { get; } = new float[length];

        public float[] Squares { get; } = new float[length];

        public float[] Cross { get; } = new float[length];
    }

    /// <summary>One colour, less <see cref="Middle"/>, with room after it for a vector that starts at its last value.</summary>
    private sealed class Plane : IDisposable
    {
        private readonly Rented<float> _values;

        private Plane(int width, int height)
        {
            (Width, Height) = (width, height);
            _values = new Rented<float>((width * height) + Vector<float>.Count);
            Values[(width * height)..].Clear();
        }

        public int Width { get; }

        public int Height { get; }

        public Span<float> Values => _values.Span;

        /// <param name="rgb">Starts at the colour's first value.</param>
        public static Plane Of(ReadOnlySpan<byte> rgb, int width, int height)
        {
            var plane = new Plane(width, height);
            Span<float> values = plane.Values[..(width * height)];
            for (int i = 0; i < values.Length; i++)
            {
                values[i] = rgb[3 * i] - Middle;
            }

            return plane;
        }

        /// <summary>The means of blocks of 2×2. It disposes of this plane.</summary>
        public Plane Halve()
        {
            var half = new Plane((Width + 1) / 2, (Height + 1) / 2);
            Span<float> values = Values,
                means = half.Values;
            for (int row = 0; row < half.Height; row++)
            {
                int top = (2 * row) - (Height & 1);
                for (int column = 0; column < half.Width; column++)
                {
                    int left = (2 * column) - (Width & 1);
                    float sum =
                        At(values, top, left)
                        + At(values, top, left + 1)
                        + At(values, top + 1, left)
                        + At(values, top + 1, left + 1);
                    means[(row * half.Width) + column] = sum / 4;
                }
            }

            Dispose();
            return half;
        }

        public void Dispose() => _values.Dispose();

        private float At(Span<float> values, int row, int column) =>
            row < 0 || column < 0 ? -Middle : values[(row * Width) + column];
    }
}
