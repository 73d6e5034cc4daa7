using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>Overlapped block motion compensation: between the centres of four blocks, their predictions fade into each other.</summary>
/// <remarks>Block edges in a prediction would spread over every frequency of the lapped transform.</remarks>
internal static class MotionCompensation
{
    private const int Half = Side / 2;

    private static readonly float[] Rise =
    [
        .. Enumerable.Range(0, Side).Select(i => (float)Math.Pow(Math.Sin(Math.PI / 2 * (i + 0.5) / Side), 2)),
    ];

    // The weights in a boundary tile of the blocks at its top left, top right, bottom left and bottom right.
    private static readonly float[][] Windows =
    [
        .. Enumerable
            .Range(0, 4)
            .Select(corner =>
                Enumerable.Range(0, Area).Select(i => Weight(corner / 2, i / Side) * Weight(corner % 2, i % Side)).ToArray()
            ),
    ];

    public static PlanarImage Pixels(PlanarImage reference, MotionField field)
    {
        var prediction = new PlanarImage(reference.Rows, reference.Columns);
        prediction.ForBoundaryTiles(
            (row, column, tile) =>
            {
                Predict(reference, field, row, column, tile);
                prediction.Write((row * Side) - PlanarImage.Margin, (column * Side) - PlanarImage.Margin, tile);
            }
        );
        return prediction;
    }

    /// <summary>The prediction's latents, as tiles.</summary>
    public static Plane Latents(PlanarImage reference, MotionField field) =>
        FilterBank.AnalyseTiles(
            reference.Rows,
            reference.Columns,
            (row, column, tile) => Predict(reference, field, row, column, tile)
        );

    private static void Predict(PlanarImage reference, MotionField field, int row, int column, Span<float> tile)
    {
        Blend(
            reference,
            (row * Side) - PlanarImage.Margin,
            (column * Side) - PlanarImage.Margin,
            [field[row - 1, column - 1], field[row - 1, column], field[row, column - 1], field[row, column]],
            tile
        );

        // The half of a tile that overhangs the picture mirrors the other.
        for (int start = 0; start < tile.Length && (column == 0 || column == field.Columns); start += Side)
        {
            Span<float> outside = tile.Slice(start + (column == 0 ? 0 : Half), Half);
            tile.Slice(start + (column == 0 ? Half : 0), Half).CopyTo(outside);
            outside.Reverse();
        }

        Span<V> lines = Rows(tile);
        for (int line = 0; line < lines.Length && (row == 0 || row == field.Rows); line++)
        {
            lines[line] = line % Side < Half == (row == 0) ? lines[line ^ (Side - 1)] : lines[line];
        }
    }

    /// <summary>The first corner's prediction, plus each other's difference from it under its window.</summary>
    [SkipLocalsInit]
    private static void Blend(PlanarImage reference, int top, int left, ReadOnlySpan<Motion> corners, Span<float> tile)
    {
        Span<float> first = stackalloc float[Area],
            other = stackalloc float[Area];
        for (int plane = 0; plane < 3; plane++)
        {
            Span<float> sum = tile.Slice(plane * Area, Area);
            Interpolator.Read(reference, plane, top, left, corners[0], first);
            first.CopyTo(sum);
            Motion read = corners[0];
            for (int corner = 1; corner < corners.Length; corner++)
            {
                if (corners[corner] == corners[0])
                {
                    continue;
                }

                if (corners[corner] != read)
                {
                    Interpolator.Read(reference, plane, top, left, read = corners[corner], other);
                }

                AddDifference(Rows(other), Rows(first), Rows(Windows[corner]), Rows(sum));
            }
        }
    }

    private static void AddDifference(Span<V> other, Span<V> first, Span<V> window, Span<V> sum)
    {
        for (int i = 0; i < sum.Length; i++)
        {
            sum[i] = Vector512.MultiplyAddEstimate(other[i] - first[i], window[i], sum[i]);
        }
    }

    private static Span<V> Rows(Span<float> values) => MemoryMarshal.Cast<float, V>(values);

    private static float Weight(int half, int pixel) => half == 1 ? Rise[pixel] : 1 - Rise[pixel];
}
