using System.Numerics.Tensors;

namespace RobustNtc.Codec.Resampling;

/// <summary>A small copy of a picture, as the 2-D DCT of its three decorrelated colour planes. It needs no model.</summary>
/// <remarks>
/// Colour transform and DCT are both orthonormal, about mid grey, so the squared error of the coefficients is that of the
/// thumbnail's pixels. Coefficients are stored by plane, then vertical frequency, then horizontal frequency.
/// </remarks>
internal sealed class Thumbnail
{
    public const int Planes = 3;

    private const int MaxPixels = 4096,
        MaxSide = 256;
    private const float MidGrey = 128;

    // The 3-point DCT of R, G and B: brightness, red against blue, and green against both.
    private static readonly float[] Colours = DctMatrix(Planes);

    private readonly float[] _across,
        _down;

    /// <summary>Each side is divided by the least whole number that leaves at most 4,096 pixels and 256 a side, and rounded up.</summary>
    /// <param name="stripes">The stripes of a picture share those pixels.</param>
    public Thumbnail(int pictureWidth, int pictureHeight, int stripes = 1)
    {
        int divisor = 0;
        do
        {
            divisor++;
            Width = (pictureWidth + divisor - 1) / divisor;
            Height = (pictureHeight + divisor - 1) / divisor;
        } while (Math.Max(Width, Height) > MaxSide || Width * Height * stripes > MaxPixels);

        _across = DctMatrix(Width);
        _down = DctMatrix(Height);
    }

    public int Width { get; }

    public int Height { get; }

    public int Pixels => Width * Height;

    /// <param name="picture">The picture, or any copy of it that is no smaller than the thumbnail.</param>
    public float[] Analyse(Picture picture)
    {
        float[] rgb = PictureResampler.Reduce(picture, Width, Height, Kernel.Box);
        var planes = new float[Planes * Pixels];
        for (int plane = 0; plane < Planes; plane++)
        {
            for (int i = 0; i < Pixels; i++)
            {
                for (int colour = 0; colour < Planes; colour++)
                {
                    planes[(plane * Pixels) + i] += Colours[(plane * Planes) + colour] * (rgb[(Planes * i) + colour] - MidGrey);
                }
            }

            Transform(planes.AsSpan(plane * Pixels, Pixels), Direction.Forward);
        }

        return planes;
    }

    /// <summary>The thumbnail's pixels.</summary>
    /// <param name="coefficients">Overwritten.</param>
    public Picture Synthesise(float[] coefficients)
    {
        var rgb = new float[Planes * Pixels];
        Array.Fill(rgb, MidGrey);
        for (int plane = 0; plane < Planes; plane++)
        {
            Transform(coefficients.AsSpan(plane * Pixels, Pixels), Direction.Inverse);
            for (int i = 0; i < Pixels; i++)
            {
                for (int colour = 0; colour < Planes; colour++)
                {
                    rgb[(Planes * i) + colour] += Colours[(plane * Planes) + colour] * coefficients[(plane * Pixels) + i];
                }
            }
        }

        return PictureResampler.ToPicture(rgb, Width, Height);
    }

    /// <summary>The orthonormal DCT-II, as [frequency, position].</summary>
    private static float[] DctMatrix(int size)
    {
        var matrix = new float[size * size];
        for (int i = 0; i < matrix.Length; i++)
        {
            var (frequency, position) = Math.DivRem(i, size);
            matrix[i] = (float)(
                Math.Sqrt((frequency == 0 ? 1.0 : 2.0) / size) * double.CosPi(frequency * (position + 0.5) / size)
            );
        }

        return matrix;
    }

    /// <summary>Transforms the columns of a plane, and writes the result transposed; so two calls make the 2-D transform.</summary>
    private static void TransformColumns(
        ReadOnlySpan<float> plane,
        int rows,
        float[] matrix,
        Direction direction,
        Span<float> transposed
    )
    {
        int columns = plane.Length / rows;
        Span<float> sum = stackalloc float[columns];
        for (int output = 0; output < rows; output++)
        {
            sum.Clear();
            for (int input = 0; input < rows; input++)
            {
                float weight = matrix[direction == Direction.Forward ? (output * rows) + input : (input * rows) + output];
                TensorPrimitives.MultiplyAdd(plane.Slice(input * columns, columns), weight, sum, sum);
            }

            for (int column = 0; column < columns; column++)
            {
                transposed[(column * rows) + output] = sum[column];
            }
        }
    }

    private void Transform(Span<float> plane, Direction direction)
    {
        using var halfway = new Rented<float>(Pixels);
        TransformColumns(plane, Height, _down, direction, halfway.Span);
        TransformColumns(halfway.Span, Width, _across, direction, plane);
    }

    private enum Direction
    {
        Forward,
        Inverse,
    }
}
