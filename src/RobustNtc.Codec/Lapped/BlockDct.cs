using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Lapped;

/// <summary>The fixed outer stage of the real-time model: an orthonormal colour rotation and 16×16 DCT.</summary>
/// <remarks>
/// The blocks sit half a block off the latent grid, so that the 2×2 blocks around a latent are its 32×32 window. The picture
/// is mirrored into the half blocks that overhang it. A block holds 16×16 luma coefficients and the lowest 8×8 of each
/// chroma plane, vertical frequency first, in units of <see cref="GreyLevelsPerUnit"/>.
/// </remarks>
internal static class BlockDct
{
    public const int Side = 16;
    public const int ChromaSide = 8;
    public const int Coefficients = (Side * Side) + (2 * ChromaSide * ChromaSide);

    /// <summary>The scale of the coefficients: the unit noise of training, at unit gain, is this many grey levels.</summary>
    public const float GreyLevelsPerUnit = 9;

    public const int Area = Side * Side;

    private static readonly float[] Basis = [.. Enumerable.Range(0, Area).Select(i => (float)Cosine(Side, i / Side, i % Side))];
    private static readonly float[] Transposed =
    [
        .. Enumerable.Range(0, Area).Select(i => Basis[(i % Side * Side) + (i / Side)]),
    ];

    /// <summary>An entry of the orthonormal DCT-II matrix.</summary>
    public static double Cosine(int size, int frequency, int sample) =>
        Math.Sqrt((frequency == 0 ? 1.0 : 2.0) / size) * Math.Cos(Math.PI * frequency * (sample + 0.5) / size);

    /// <summary>The plane (0 is luma) and frequencies of a coefficient.</summary>
    public static (int Plane, int Vertical, int Horizontal) Locate(int coefficient) =>
        coefficient < Area
            ? (0, coefficient / Side, coefficient % Side)
            : (1 + ((coefficient - Area) / 64), coefficient % 64 / ChromaSide, coefficient % ChromaSide);

    /// <summary>Latent positions along a side of so many pixels. There is one block more.</summary>
    public static int LatentCount(int pixels) => 2 * ((pixels + LappedShape.PixelsPerSide - 1) / LappedShape.PixelsPerSide);

    /// <summary>Transforms one row of blocks. The 2-D DCT of a block X is B·X·Bᵀ, where B is the DCT-II matrix.</summary>
    public static void Forward(Picture picture, int blockRow, Span<float> destination)
    {
        Span<float> planes = stackalloc float[3 * Area],
            half = stackalloc float[Area],
            full = stackalloc float[Area];
        for (int column = 0; column <= LatentCount(picture.Width); column++)
        {
            ReadBlock(picture, blockRow, column, planes);
            Span<float> block = destination.Slice(column * Coefficients, Coefficients);
            Multiply(Basis, Side, Side, Side, planes, half);
            Multiply(half, Side, Side, Side, Transposed, block);
            for (int plane = 1; plane < 3; plane++)
            {
                Multiply(Basis, Side, ChromaSide, Side, planes[(plane * Area)..], half);
                Multiply(half, Side, ChromaSide, Side, Transposed, full);
                for (int v = 0; v < ChromaSide; v++)
                {
                    Vector256.Create<float>(full[(v * Side)..]).CopyTo(block[(Area + ((plane - 1) * 64) + (v * ChromaSide))..]);
                }
            }
        }
    }

    /// <summary>Writes the pixels that one row of blocks covers.</summary>
    /// <param name="blocks">The row; blocks on the border are folded in place (see <see cref="FoldGain"/>).</param>
    public static void Inverse(Span<float> blocks, int blockRow, int width, int height, Span<byte> rgb)
    {
        Span<float> planes = stackalloc float[3 * Area],
            half = stackalloc float[Area];

        int lastRow = LatentCount(height),
            lastColumn = LatentCount(width);
        for (int column = 0; column <= lastColumn; column++)
        {
            Span<float> block = blocks.Slice(column * Coefficients, Coefficients);
            if (column == 0 || column == lastColumn || blockRow == 0 || blockRow == lastRow)
            {
                for (int i = 0; i < Coefficients; i++)
                {
                    var (_, v, u) = Locate(i);
                    block[i] *= FoldGain(blockRow, lastRow, v) * FoldGain(column, lastColumn, u);
                }
            }

            Multiply(block, Side, Side, Side, Basis, half);
            Multiply(Transposed, Side, Side, Side, half, planes);
            for (int plane = 1; plane < 3; plane++)
            {
                Multiply(block[(Area + ((plane - 1) * 64))..], ChromaSide, ChromaSide, ChromaSide, Basis, half);
                Multiply(Transposed, Side, Side, ChromaSide, half, planes[(plane * Area)..]);
            }

            WriteBlock(planes, blockRow, column, width, height, rgb);
        }
    }

    /// <summary>One block's pixels as three planes of 16×16.</summary>
    public static void ReadBlock(Picture picture, int blockRow, int column, Span<float> planes) =>
        ReadBlock(picture, (LatentCount(picture.Height), LatentCount(picture.Width)), blockRow, column, planes);

    /// <param name="padded">The blocks that the picture is padded to.</param>
    public static void ReadBlock(Picture picture, (int Rows, int Columns) padded, int blockRow, int column, Span<float> planes)
    {
        Span<byte> edge = stackalloc byte[3 * Side];
        int left = (column * Side) - (Side / 2);
        for (int y = 0; y < Side; y++)
        {
            int row = Mirror((blockRow * Side) - (Side / 2) + y, picture.Height, Side * padded.Rows);
            ReadOnlySpan<byte> line = picture.Rgb.Slice(3 * row * picture.Width, 3 * picture.Width);
            if (left >= 0 && left + Side <= picture.Width)
            {
                Cache.Prefetch(in line[3 * left], 4 * 3 * Side);
                ColourPlanes.Split(line.Slice(3 * left, 3 * Side), planes[(y * Side)..]);
                continue;
            }

            for (int x = 0; x < Side; x++)
            {
                line.Slice(3 * Mirror(left + x, picture.Width, Side * padded.Columns), 3).CopyTo(edge[(3 * x)..]);
            }

            ColourPlanes.Split(edge, planes[(y * Side)..]);
        }
    }

    /// <summary>The inverse, for the part of the block that lies inside the picture.</summary>
    public static void WriteBlock(ReadOnlySpan<float> planes, int blockRow, int column, int width, int height, Span<byte> rgb)
    {
        Span<byte> pixels = stackalloc byte[(3 * Side) + 4];
        int left = (column * Side) - (Side / 2),
            top = (blockRow * Side) - (Side / 2);
        int from = Math.Max(0, -left),
            to = Math.Min(Side, width - left);
        for (int y = Math.Max(0, -top); y < Math.Min(Side, height - top) && from < to; y++)
        {
            ColourPlanes.Merge(
                Vector512.Create(planes[(y * Side)..]),
                Vector512.Create(planes[(Area + (y * Side))..]),
                Vector512.Create(planes[((2 * Area) + (y * Side))..]),
                pixels
            );
            pixels[(3 * from)..(3 * to)].CopyTo(rgb[(3 * (((top + y) * width) + left + from))..]);
        }
    }

    /// <summary>The factor on a coefficient that adds a border block's mirrored overhang back into the picture.</summary>
    /// <remarks>Even DCT frequencies are symmetric about the block's centre, so they double. Odd ones cancel.</remarks>
    public static float FoldGain(int block, int lastBlock, int frequency)
    {
        if (block != 0 && block != lastBlock)
        {
            return 1;
        }

        return frequency % 2 == 0 ? 2 : 0;
    }

    /// <summary>Mirrors about the padded picture's edges; the padding itself repeats the last pixel.</summary>
    private static int Mirror(int position, int size, int padded)
    {
        if (position < 0)
        {
            position = -1 - position;
        }
        else if (position >= padded)
        {
            position = (2 * padded) - 1 - position;
        }

        return Math.Min(size - 1, position);
    }

    /// <summary>product = left × right, where right and product have 16 columns. It takes four rows at a time.</summary>
    /// <param name="stride">From one row of left to the next.</param>
    /// <param name="depth">The rows of right.</param>
    private static void Multiply(
        ReadOnlySpan<float> left,
        int stride,
        int rows,
        int depth,
        ReadOnlySpan<float> right,
        Span<float> product
    )
    {
        var from = MemoryMarshal.Cast<float, Vector512<float>>(right[..(depth * Side)]);
        var to = MemoryMarshal.Cast<float, Vector512<float>>(product[..(rows * Side)]);
        ref float first = ref MemoryMarshal.GetReference(left[..(rows * stride)]);
        for (int row = 0; row < rows; row += 4)
        {
            Vector512<float> a = default,
                b = default,
                c = default,
                d = default;
            for (int k = 0; k < from.Length; k++)
            {
                ref float weight = ref Unsafe.Add(ref first, (row * stride) + k);
                a = Vector512.MultiplyAddEstimate(from[k], Vector512.Create(weight), a);
                b = Vector512.MultiplyAddEstimate(from[k], Vector512.Create(Unsafe.Add(ref weight, stride)), b);
                c = Vector512.MultiplyAddEstimate(from[k], Vector512.Create(Unsafe.Add(ref weight, 2 * stride)), c);
                d = Vector512.MultiplyAddEstimate(from[k], Vector512.Create(Unsafe.Add(ref weight, 3 * stride)), d);
            }

            to[row] = a;
            to[row + 1] = b;
            to[row + 2] = c;
            to[row + 3] = d;
        }
    }
}
