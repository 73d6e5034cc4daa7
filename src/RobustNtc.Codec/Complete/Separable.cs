using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;
using V = System.Runtime.Intrinsics.Vector256<float>;

namespace RobustNtc.Codec.Complete;

/// <summary>M·X·Mᵀ on each of three planes of 16×16, for a DCT or a boundary filter M.</summary>
/// <remarks>
/// Both kinds treat the even and the odd part of a signal apart. So a plane is folded into four quadrants of 8×8, which are even or odd
/// down and across, and each is multiplied by matrices of 8×8. That halves a DCT's products, and leaves a filter a quarter of them.
/// </remarks>
internal sealed unsafe class Separable
{
    private const int Half = Side / 2,
        Quadrant = Half * Half;

    // Rows that lie further apart than this are those of a picture, not of a window that stays in the cache.
    private const int FarStride = 8 * Side;

    // The even matrix, the odd one, and their transposes.
    private readonly Memory<float> _matrices = BufferPool<float>.Allocate(4 * Quadrant);
    private readonly Kind _kind;

    /// <param name="entry">Of the even (0) or odd (1) matrix, by row and column.</param>
    private Separable(Kind kind, Func<int, int, int, double> entry)
    {
        _kind = kind;
        for (int i = 0; i < 2 * Quadrant; i++)
        {
            var (row, column) = Math.DivRem(i % Quadrant, Half);
            _matrices.Span[i] = (float)entry(i / Quadrant, row, column);
            _matrices.Span[(2 * Quadrant) + i] = (float)entry(i / Quadrant, column, row);
        }
    }

    private enum Kind
    {
        Filter,
        Dct,
        InverseDct,
    }

    /// <param name="m">It leaves an even signal as it is.</param>
    public static Separable Filter(Matrix<double> m) =>
        new(Kind.Filter, (_, row, column) => m[row, column] - m[row, Side - 1 - column]);

    /// <param name="m">Its rows are even and odd in turn.</param>
    public static Separable Dct(Matrix<double> m) => new(Kind.Dct, (odd, row, column) => m[(2 * row) + odd, column]);

    /// <param name="m">Its columns are even and odd in turn.</param>
    public static Separable InverseDct(Matrix<double> m) =>
        new(Kind.InverseDct, (odd, row, column) => m[row, (2 * column) + odd]);

    /// <summary>The two may be the same.</summary>
    [SkipLocalsInit]
    public void Apply(TileView from, TileView to)
    {
        float* room = stackalloc float[Area + Side];
        float* quadrants = (float*)(((nint)room + 63) & -64);
        fixed (
            float* matrices = _matrices.Span,
                source = from.Values,
                destination = to.Values
        )
        {
            for (int plane = 0; plane < 3; plane++)
            {
                float* input = source + (plane * from.PlaneStride),
                    output = destination + (plane * to.PlaneStride);

                // In a picture, the tile after next is then on its way.
                for (int row = 0; row < Side && to.Stride > FarStride; row++)
                {
                    Cache.Prefetch(ref output[row * to.Stride], 2 * Side * sizeof(float));
                }

                switch (_kind)
                {
                    case Kind.Filter:
                        Fold(input, from.Stride, (V*)quadrants);
                        FilterQuadrants(matrices, quadrants);
                        Unfold((V*)quadrants, scale: 0.25f, output, to.Stride);
                        break;
                    case Kind.Dct:
                        Fold(input, from.Stride, (V*)quadrants);
                        TransformQuadrants(matrices, quadrants);
                        Interleave((V*)quadrants, output, to.Stride);
                        break;
                    default:
                        InvertQuadrants(matrices, input, from.Stride, quadrants);
                        Unfold((V*)quadrants, scale: 1, output, to.Stride);
                        break;
                }
            }
        }
    }

    private static void FilterQuadrants(float* matrices, float* quadrants)
    {
        float* odd = matrices + Quadrant,
            transposed = matrices + (3 * Quadrant);
        Multiply(quadrants + Quadrant, transposed, quadrants + Quadrant);
        Multiply(quadrants + (3 * Quadrant), transposed, quadrants + (3 * Quadrant));
        Multiply(odd, quadrants + (2 * Quadrant), quadrants + (2 * Quadrant));
        Multiply(odd, quadrants + (3 * Quadrant), quadrants + (3 * Quadrant));
    }

    private static void TransformQuadrants(float* matrices, float* quadrants)
    {
        for (nint i = 0; i < 4; i++)
        {
            Multiply(quadrants + (i * Quadrant), matrices + ((2 + (i & 1)) * Quadrant), quadrants + (i * Quadrant));
        }

        for (nint i = 0; i < 4; i++)
        {
            Multiply(matrices + ((i >> 1) * Quadrant), quadrants + (i * Quadrant), quadrants + (i * Quadrant));
        }
    }

    /// <summary>The highest frequencies are often all zero, and their rows are then passed over.</summary>
    [SkipLocalsInit]
    private static void InvertQuadrants(float* matrices, float* latents, nint stride, float* quadrants)
    {
        nint depth = Half;
        for (V* last = (V*)(latents + ((Side - 2) * stride)); depth > 0; depth--, last -= 2 * stride / Half)
        {
            if ((last[0] | last[1] | last[stride / Half] | last[(stride / Half) + 1]) != V.Zero)
            {
                break;
            }
        }

        // Down first, on the even and odd rows, which leaves the frequencies across in their order.
        float* down = stackalloc float[Area];
        for (nint i = 0; i < 4; i++)
        {
            float* rows = latents + ((i >> 1) * stride) + ((i & 1) * Half);
            Multiply(
                matrices + ((i >> 1) * Quadrant),
                Half,
                1,
                rows,
                2 * stride,
                depth,
                down + ((i >> 1) * 2 * Quadrant) + ((i & 1) * Half),
                Side
            );
        }

        for (nint i = 0; i < 4; i++)
        {
            Multiply(
                down + ((i >> 1) * 2 * Quadrant) + (i & 1),
                Side,
                2,
                matrices + ((2 + (i & 1)) * Quadrant),
                Half,
                Half,
                quadrants + (i * Quadrant),
                Half
            );
        }
    }

    /// <summary>Gives the quadrants in the order even-even, even-odd, odd-even and odd-odd, each named down and then across.</summary>
    private static void Fold(float* plane, nint stride, V* quadrants)
    {
        for (
            float* top = plane, bottom = plane + ((Side - 1) * stride);
            top < bottom;
            top += stride, bottom -= stride, quadrants++
        )
        {
            V evenLeft = *(V*)top + *(V*)bottom,
                oddLeft = *(V*)top - *(V*)bottom,
                evenRight = Reverse(*(V*)(top + Half) + *(V*)(bottom + Half)),
                oddRight = Reverse(*(V*)(top + Half) - *(V*)(bottom + Half));
            quadrants[0] = evenLeft + evenRight;
            quadrants[Half] = evenLeft - evenRight;
            quadrants[2 * Half] = oddLeft + oddRight;
            quadrants[3 * Half] = oddLeft - oddRight;
        }
    }

    private static void Unfold(V* quadrants, float scale, float* plane, nint stride)
    {
        V scales = Vector256.Create(scale);
        for (
            float* top = plane, bottom = plane + ((Side - 1) * stride);
            top < bottom;
            top += stride, bottom -= stride, quadrants++
        )
        {
            V evenLeft = scales * (quadrants[0] + quadrants[Half]),
                evenRight = scales * Reverse(quadrants[0] - quadrants[Half]),
                oddLeft = quadrants[2 * Half] + quadrants[3 * Half],
                oddRight = Reverse(quadrants[2 * Half] - quadrants[3 * Half]);
            *(V*)top = Vector256.MultiplyAddEstimate(oddLeft, scales, evenLeft);
            *(V*)(top + Half) = Vector256.MultiplyAddEstimate(oddRight, scales, evenRight);
            *(V*)bottom = Vector256.MultiplyAddEstimate(oddLeft, -scales, evenLeft);
            *(V*)(bottom + Half) = Vector256.MultiplyAddEstimate(oddRight, -scales, evenRight);
        }
    }

    /// <summary>Puts the quadrants' even and odd frequencies in rising order.</summary>
    private static void Interleave(V* quadrants, float* plane, nint stride)
    {
        for (nint row = 0; row < Side; row++, plane += stride)
        {
            V* even = quadrants + ((row & 1) * 2 * Half) + (row >> 1);
            if (Avx.IsSupported)
            {
                V low = Avx.UnpackLow(even[0], even[Half]),
                    high = Avx.UnpackHigh(even[0], even[Half]);
                *(V*)plane = Avx.Permute2x128(low, high, 0x20);
                *(V*)(plane + Half) = Avx.Permute2x128(low, high, 0x31);
            }
            else
            {
                var (first, second) = (even[0].AsUInt32(), even[Half].AsUInt32());
                *(V*)plane = (Vector256.WidenLower(first) | (Vector256.WidenLower(second) << 32)).AsSingle();
                *(V*)(plane + Half) = (Vector256.WidenUpper(first) | (Vector256.WidenUpper(second) << 32)).AsSingle();
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Reverse(V x) =>
        Vector256.IsHardwareAccelerated
            ? Vector256.Shuffle(x, Vector256.Create(7, 6, 5, 4, 3, 2, 1, 0))
            : Vector256.Create(
                Vector128.Shuffle(x.GetUpper(), Vector128.Create(3, 2, 1, 0)),
                Vector128.Shuffle(x.GetLower(), Vector128.Create(3, 2, 1, 0))
            );

    /// <summary>For matrices of 8×8 with no gaps. The product may replace either.</summary>
    private static void Multiply(float* left, float* right, float* product) =>
        Multiply(left, Half, 1, right, Half, Half, product, Half);

    /// <summary>Eight rows of a product that has eight columns.</summary>
    /// <param name="down">From one row of the left factor to the next.</param>
    /// <param name="across">From one of its columns to the next.</param>
    /// <param name="depth">Its columns.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply(
        float* left,
        nint down,
        nint across,
        float* right,
        nint rightStride,
        nint depth,
        float* product,
        nint stride
    )
    {
        V a = default,
            b = default,
            c = default,
            d = default,
            e = default,
            f = default,
            g = default,
            h = default;
        for (; depth > 0; depth--, left += across, right += rightStride)
        {
            V x = *(V*)right;
            a = Vector256.MultiplyAddEstimate(x, Vector256.Create(*left), a);
            b = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[down]), b);
            c = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[2 * down]), c);
            d = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[3 * down]), d);
            e = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[4 * down]), e);
            f = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[5 * down]), f);
            g = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[6 * down]), g);
            h = Vector256.MultiplyAddEstimate(x, Vector256.Create(left[7 * down]), h);
        }

        *(V*)product = a;
        *(V*)(product + stride) = b;
        *(V*)(product + (2 * stride)) = c;
        *(V*)(product + (3 * stride)) = d;
        *(V*)(product + (4 * stride)) = e;
        *(V*)(product + (5 * stride)) = f;
        *(V*)(product + (6 * stride)) = g;
        *(V*)(product + (7 * stride)) = h;
    }
}

/// <summary>Three planes of 16×16, within a tile or a picture.</summary>
/// <param name="values">From the first on.</param>
/// <param name="stride">From a value to the one below it.</param>
internal readonly ref struct TileView(Span<float> values, int stride = Side, int planeStride = Area)
{
    public Span<float> Values { get; } = values[..((2 * planeStride) + ((Side - 1) * stride) + Side)];

    public int Stride => stride;

    public int PlaneStride => planeStride;
}
