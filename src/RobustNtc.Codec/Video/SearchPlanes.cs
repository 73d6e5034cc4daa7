using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>A reference's luma in bytes, at whole and half pixels. A quarter pixel is the mean of two, which is close enough to search on.</summary>
internal sealed unsafe class SearchPlanes : IDisposable
{
    /// <summary>From the units of a <see cref="PlanarImage"/> to the mean of R, G and B.</summary>
    public const float LevelsPerUnit = GreyLevelsPerUnit / 1.73205081f;

    // A block that lies further out than this sees only the repeated edge.
    private const int Margin = 2 * Side;

    private readonly Rented<byte> _levels;
    private readonly int _width,
        _height;

    public SearchPlanes(PlanarImage image)
    {
        (_width, _height) = (Side * image.Columns, Side * image.Rows);
        _levels = new Rented<byte>(4 * Stride * (_height + (2 * Margin)));
        Tiles.For(_height + (2 * Margin), (first, count) =>
        {
            using var room = new Rented<float>(Stride + (2 * Side));
            fixed (
                float* line = room.Span[Side..],
                    luma = image.At(0, 0, 0)
            )
            {
                for (int row = first; row < first + count; row++)
                {
                    for (int down = 0; down < 2; down++)
                    {
                        ReadLine(luma, image.Stride, row - Margin, isBetween: down == 1, line);
                        WriteLines(line, _levels.At((4 * row) + (2 * down), 2, Stride));
                    }
                }
            }
        });
    }

    // A row of each of the four planes lies together.
    private int Stride => _width + (2 * Margin);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> ToLevels(V luma) => FastMath.ToBytes((luma * LevelsPerUnit) + Vector512.Create(128.5f));

    /// <summary>The sum of a block's differences from its prediction, and of their squares, in levels.</summary>
    /// <param name="block">16×16 levels, doubled.</param>
    public (float Sum, float Squares) Compare(ReadOnlySpan<Vector256<short>> block, int top, int left, Motion motion)
    {
        // Of the four half pixels about a diagonal quarter, these are the two that were filtered only one way.
        int x = motion.X >> 1,
            y = motion.Y >> 1,
            nextX = (motion.X + 1) >> 1,
            nextY = (motion.Y + 1) >> 1;
        (y, nextY) = ((x + y) & 1) == 0 && x != nextX ? (nextY, y) : (y, nextY);
        Vector256<short> sums = default;
        Vector256<int> squares = default;
        fixed (byte* levels = _levels.Span)
        {
            byte* first = levels + Place((2 * top) + y, (2 * left) + x),
                second = levels + Place((2 * top) + nextY, (2 * left) + nextX);
            for (nint row = 0, at = 0, step = 4 * Stride; row < Side; row++, at += step)
            {
                Vector256<short> error = block[(int)row] - Widen(Vector128.Load(first + at)) - Widen(Vector128.Load(second + at));
                sums += error;
                squares += Squares(error);
            }
        }

        return (Vector256.Sum(Vector256.WidenLower(sums) + Vector256.WidenUpper(sums)) / 2f, Vector256.Sum(squares) / 4f);
    }

    /// <summary>Starts to load what the blocks further along this row will be compared with, if they move as this one does.</summary>
    public void Prefetch(int top, int left, Motion motion)
    {
        const int CacheLine = 64;
        ref byte first = ref _levels.Span[(int)Place((2 * top) + (motion.Y >> 2 << 1), (2 * left) + (motion.X >> 2 << 1))];

        // Four blocks share a cache line, and each asks for one plane.
        for (nint row = -1, plane = left / Side % 4, stride = Stride; row <= Side; row++)
        {
            Cache.Prefetch(in first, (((4 * row) + plane) * stride) + (2 * CacheLine));
        }
    }

    public void Dispose() => _levels.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<short> Widen(Vector128<byte> levels) => Vector256.WidenLower(levels.ToVector256Unsafe()).AsInt16();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Squares(Vector256<short> x) =>
        Avx2.IsSupported
            ? Avx2.MultiplyAddAdjacent(x, x)
            : (Vector256.WidenLower(x) * Vector256.WidenLower(x)) + (Vector256.WidenUpper(x) * Vector256.WidenUpper(x));

    /// <summary>The whole pixels of a line, and then the half pixels.</summary>
    private static void WriteLines(float* line, Span<byte> levels)
    {
        for (int x = 0, length = levels.Length / 2; x < length; x += V.Count)
        {
            ToLevels(Vector512.Load(line + x)).CopyTo(levels[x..]);
            ToLevels(Halfway(line + x, -3, -2, -1, 1, 2, 3, 4)).CopyTo(levels[(length + x)..]);
        }
    }

    /// <summary>The <see cref="Interpolator"/>'s half-pixel filter, on the values at these offsets from one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Halfway(float* at, nint a, nint b, nint c, nint e, nint f, nint g, nint h) =>
        ((Vector512.Load(at) + Vector512.Load(at + e)) * Interpolator.Half0)
        + ((Vector512.Load(at + c) + Vector512.Load(at + f)) * Interpolator.Half1)
        + (
            ((Vector512.Load(at + b) + Vector512.Load(at + g)) * Interpolator.Half2)
            + ((Vector512.Load(at + a) + Vector512.Load(at + h)) * Interpolator.Half3)
        );

    /// <summary>A line of the picture, or the one halfway to the next, with its ends repeated into the margin and beyond.</summary>
    private void ReadLine(float* luma, nint stride, int y, bool isBetween, float* line)
    {
        int own = Math.Clamp(y, 0, _height - 1);
        nint Down(int lines) => (Math.Clamp(y + lines, 0, _height - 1) - own) * stride;
        var (a, b, c, e, f, g, h) = (Down(-3), Down(-2), Down(-1), Down(1), Down(2), Down(3), Down(4));
        float* from = luma + (own * stride);
        for (int x = 0; x < _width; x += V.Count)
        {
            (isBetween ? Halfway(from + x, a, b, c, e, f, g, h) : Vector512.Load(from + x)).Store(line + Margin + x);
        }

        new Span<float>(line - Side, Side + Margin).Fill(line[Margin]);
        new Span<float>(line + Margin + _width, Margin + Side).Fill(line[Margin + _width - 1]);
    }

    /// <summary>Of a block's first level, from its place in half pixels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private nint Place(int y, int x)
    {
        int row = Math.Clamp(y >> 1, -Margin, _height + Margin - Side) + Margin,
            column = Math.Clamp(x >> 1, -Margin, _width + Margin - Side) + Margin;
        return ((nint)((4 * row) + (2 * (y & 1)) + (x & 1)) * Stride) + column;
    }
}
