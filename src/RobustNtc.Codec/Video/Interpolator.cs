using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Video;

/// <summary>Reads 16×16 pixels of a picture from a place between its pixels. Past its edges, the nearest pixel is repeated.</summary>
internal static unsafe class Interpolator
{
    /// <summary>The half-pixel filter, from its middle outwards.</summary>
    public const float Half0 = 0.6138f,
        Half1 = -0.1609f,
        Half2 = 0.0617f,
        Half3 = -0.0146f;

    private const int Taps = 8,
        Before = (Taps / 2) - 1,
        Window = Side + Taps - 1;

    // For a quarter, a half and three quarters of a pixel. These are least-squares fits up to ¾ of the band that amplify no
    // frequency by over 0.02%, so a difference between the two ends' references does not grow from frame to frame.
    private static readonly float[] Filters =
    [
        .. (float[])[-0.0168f, 0.0576f, -0.1498f, 0.8884f, 0.2831f, -0.0906f, 0.033f, -0.0049f],
        .. (float[])[Half3, Half2, Half1, Half0, Half0, Half1, Half2, Half3],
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
            rows = phaseY == 0 ? Side : Window,
            lastX = (Side * image.Columns) - 1,
            lastY = (Side * image.Rows) - 1;
        float* edge = stackalloc float[Window * Window];
        float* room = stackalloc float[(Window + 1) * Side];
        fixed (
            float* origin = image.At(plane, 0, 0),
                result = tile[..Area],
                filters = Filters
        )
        {
            nint stride = image.Stride;
            float* from = origin + (y * stride) + x;
            if (x < 0 || y < 0 || x + Window - 1 > lastX || y + rows - 1 > lastY)
            {
                for (int row = 0; row < rows; row++)
                {
                    Repeat(
                        new ReadOnlySpan<float>(origin + (Math.Clamp(y + row, 0, lastY) * stride), lastX + 1),
                        x,
                        new Span<float>(edge + (row * Window), Window)
                    );
                }

                from = edge;
                stride = Window;
            }

            for (int row = 0; row < rows; row++)
            {
                Cache.Prefetch(ref from[row * stride], 3 * Side * sizeof(float));
            }

            if (phaseX != 0)
            {
                float* across = phaseY == 0 ? result : (float*)(((nint)room + 63) & -64);
                Filter(from, stride, step: 1, rows, filters + (Taps * (phaseX - 1)), across);
                from = across;
                stride = Side;
            }
            else
            {
                from += Before;
            }

            if (phaseY != 0)
            {
                Filter(from, stride, step: stride, Side, filters + (Taps * (phaseY - 1)), result);
            }

            for (int row = 0; row < Side && phaseX == 0 && phaseY == 0; row++)
            {
                Vector512.Load(from + (row * stride)).Store(result + (row * Side));
            }
        }
    }

    /// <summary>Copies from a line, with its ends repeated beyond it.</summary>
    private static void Repeat(ReadOnlySpan<float> line, int first, Span<float> destination)
    {
        int before = Math.Clamp(-first, 0, destination.Length),
            inside = Math.Clamp(line.Length - first - before, 0, destination.Length - before);
        destination[..before].Fill(line[0]);
        line.Slice(Math.Clamp(first, 0, line.Length), inside).CopyTo(destination[before..]);
        destination[(before + inside)..].Fill(line[^1]);
    }

    /// <param name="step">From one tap's input to the next one's.</param>
    private static void Filter(float* from, nint stride, nint step, int rows, float* taps, float* to)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Filter<Floats512, Vector512<float>>(from, stride, step, rows, taps, to);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Filter<Floats256, Vector256<float>>(from, stride, step, rows, taps, to);
        }
        else
        {
            Filter<Floats128, Vector128<float>>(from, stride, step, rows, taps, to);
        }
    }

    private static void Filter<TLanes, T>(float* from, nint stride, nint step, int rows, float* taps, float* to)
        where TLanes : IFloatLanes<T>
        where T : unmanaged
    {
        T a = TLanes.Broadcast(taps[0]),
            b = TLanes.Broadcast(taps[1]),
            c = TLanes.Broadcast(taps[2]),
            d = TLanes.Broadcast(taps[3]);
        T e = TLanes.Broadcast(taps[4]),
            f = TLanes.Broadcast(taps[5]),
            g = TLanes.Broadcast(taps[6]),
            h = TLanes.Broadcast(taps[7]);
        for (nint twice = 2 * step, thrice = 3 * step; rows > 0; rows--, from += stride)
        {
            for (float* x = from, end = from + Side; x < end; x += sizeof(T) / sizeof(float), to += sizeof(T) / sizeof(float))
            {
                float* later = x + (4 * step);
                T sum = TLanes.MultiplyAdd(*(T*)(x + step), b, TLanes.MultiplyAdd(*(T*)x, a, default));
                sum = TLanes.MultiplyAdd(*(T*)(x + thrice), d, TLanes.MultiplyAdd(*(T*)(x + twice), c, sum));
                sum = TLanes.MultiplyAdd(*(T*)(later + step), f, TLanes.MultiplyAdd(*(T*)later, e, sum));
                *(T*)to = TLanes.MultiplyAdd(*(T*)(later + thrice), h, TLanes.MultiplyAdd(*(T*)(later + twice), g, sum));
            }
        }
    }
}
