using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using static RobustNtc.Codec.Lapped.BlockDct;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>Reads 16×16 pixels of a picture from a place between its pixels. Past its edges, the nearest pixel is repeated.</summary>
internal static unsafe class Interpolator
{
    private const int Taps = 8,
        Before = (Taps / 2) - 1,
        Window = Side + Taps - 1;

    // For a quarter, a half and three quarters of a pixel. These are least-squares fits up to ¾ of the band that amplify no
    // frequency by over 0.02%, so a difference between the two ends' references does not grow from frame to frame.
    private static readonly float[] Filters =
    [
        .. (float[])[-0.0168f, 0.0576f, -0.1498f, 0.8884f, 0.2831f, -0.0906f, 0.033f, -0.0049f],
        .. (float[])[-0.0146f, 0.0617f, -0.1609f, 0.6138f, 0.6138f, -0.1609f, 0.0617f, -0.0146f],
        .. (float[])[-0.0049f, 0.033f, -0.0906f, 0.2831f, 0.8884f, -0.1498f, 0.0576f, -0.0168f],
    ];

    /// <param name="tile">Takes 256 values.</param>
    [SkipLocalsInit]
    public static void Read(PlanarImage image, int plane, int top, int left, Motion motion, Span<float> tile)
    {
        int phaseX = motion.X & (Motion.PerPixel - 1),
            phaseY = motion.Y & (Motion.PerPixel - 1),
            x = left + ((motion.X - phaseX) / Motion.PerPixel) - Before,
            y = top + ((motion.Y - phaseY) / Motion.PerPixel) - (phaseY == 0 ? 0 : Before),
            lastX = (Side * image.Columns) - 1,
            lastY = (Side * image.Rows) - 1;
        float* edge = stackalloc float[Window];
        V* lines = stackalloc V[Window];
        fixed (
            float* origin = image.At(plane, 0, 0),
                result = tile[..Area],
                filters = Filters
        )
        {
            V* across = phaseY == 0 ? (V*)result : lines;
            var filter = new Filter(filters + (Taps * Math.Max(0, phaseX - 1)));
            for (int row = 0, rows = phaseY == 0 ? Side : Window; row < rows; row++)
            {
                float* line = origin + ((nint)Math.Clamp(y + row, 0, lastY) * image.Stride),
                    from = line + x;
                if (x < 0 || x + Window - 1 > lastX)
                {
                    from = edge;
                    for (int i = 0; i < Window; i++)
                    {
                        edge[i] = line[Math.Min(Math.Max(x + i, 0), lastX)];
                    }
                }

                across[row] = phaseX == 0 ? Vector512.Load(from + Before) : filter.Apply(from, 1);
            }

            if (phaseY != 0)
            {
                filter = new Filter(filters + (Taps * (phaseY - 1)));
                for (int row = 0; row < Side; row++)
                {
                    ((V*)result)[row] = filter.Apply((float*)(lines + row), Side);
                }
            }
        }
    }

    private readonly struct Filter(float* taps)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public V Apply(float* first, int stride) =>
            Add(first, stride, 6, Add(first, stride, 4, Add(first, stride, 2, Vector512.Load(first) * taps[0])))
            + Add(first, stride, 7, Add(first, stride, 5, Add(first, stride, 3, Vector512.Load(first + stride) * taps[1])));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private V Add(float* first, int stride, int tap, V sum) =>
            Vector512.MultiplyAddEstimate(Vector512.Load(first + (tap * stride)), Vector512.Create(taps[tap]), sum);
    }
}
