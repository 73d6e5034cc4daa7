using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Sums = System.Runtime.Intrinsics.Vector256<int>;

namespace RobustNtc.Codec.Kernels;

/// <summary>A dense layer in 16-bit integers, of which AVX2 multiplies twice as many at a time as of floats.</summary>
/// <remarks>
/// Each position's inputs, and each output's weights, are scaled to a length just under 2¹⁵. So no sum can overflow, and the
/// error is about 10⁻⁵ of the product of the two lengths. A <see cref="FixedPoint"/> layer is scaled by powers of two
/// instead, under which nothing rounds.
/// </remarks>
internal sealed unsafe class ShortDense : Dense
{
    private const int Panel = 16,
        Rows = 6;
    private const float Length = 32_000;

    // [panel, pair of inputs, output, input of the pair]
    private readonly Memory<short> _packed;

    // What 1 stands for in each output's weights.
    private readonly float[] _units;
    private readonly bool _exact;

    /// <param name="weights">For a multiple of 8 inputs.</param>
    /// <param name="exact">The weights and all inputs are in fixed point.</param>
    public ShortDense(float[] weights, float[] bias, bool exact)
        : base(weights, bias)
    {
        (_packed, _units, _exact) = (Aligned<short>(weights.Length), new float[Outputs], exact);
        var sizes = new double[Outputs];
        for (int input = 0; input < Inputs; input++)
        {
            for (int output = 0; output < Outputs; output++)
            {
                double weight = weights[(input * Outputs) + output];
                sizes[output] += exact ? Math.Abs(weight) : weight * weight;
            }
        }

        for (int output = 0; output < Outputs; output++)
        {
            double size = sizes[output] + 1e-30;
            _units[output] = (float)(exact ? Math.ScaleB(1, Math.ILogB(size) - 13) : Math.Sqrt(size) / Length);
        }

        Span<short> packed = _packed.Span;
        for (int input = 0; input < Inputs; input++)
        {
            for (int output = 0; output < Outputs; output++)
            {
                int pair = ((output / Panel * Inputs) + input) / 2,
                    at = (2 * ((pair * Panel) + (output % Panel))) + (input % 2);
                packed[at] = (short)MathF.Round(weights[(input * Outputs) + output] / _units[output]);
            }
        }
    }

    public static bool IsSupported => Avx2.IsSupported;

    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        // The kernel reads whole sets of rows, and the sums of those past the last are not used.
        using var whole = new Rented<short>((positions + Rows) * Inputs);
        using var inputUnits = new Rented<float>(positions);
        Vector512<int>* sums = stackalloc Vector512<int>[Rows];
        fixed (short* x = whole.Span, packed = _packed.Span)
        fixed (float* from = input, rowUnits = inputUnits.Span, units = _units, bias = Bias, y = output)
        {
            for (int row = 0; row < positions; row++)
            {
                rowUnits[row] = Round(from + (row * Inputs), x + (row * Inputs));
            }

            for (int first = 0, outputs = Outputs; first < outputs; first += Panel)
            {
                for (int row = 0; row < positions; row += Rows)
                {
                    Multiply((int*)(x + (row * Inputs)), Inputs / 2, packed + (first * Inputs), (Sums*)sums);
                    float* to = y + (row * outputs) + first;
                    Store(sums, Math.Min(Rows, positions - row), rowUnits + row, units + first, bias + first, to, finish);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Store(Vector512<int>* sums, int rows, float* rowUnits, float* units, float* bias, float* to, Finish finish)
    {
        for (nint r = 0, stride = Outputs; r < rows; r++, to += stride)
        {
            Vector512<float> unit = Vector512.Load(units) * Vector512.Create(rowUnits[r]),
                value = Vector512.MultiplyAddEstimate(Vector512.ConvertToSingle(sums[r]), unit, Vector512.Load(bias));
            Complete(value, to, finish).Store(to);
        }
    }

    /// <summary>Makes one position's inputs whole, and returns what 1 then stands for.</summary>
    private float Round(float* from, short* to)
    {
        nint count = Inputs;
        float unit = _exact ? 1 / FixedPoint.StepsPerUnit : Norm(from, Inputs) / Length;
        var scale = Vector256.Create(1 / unit);
        for (nint i = 0; i < count; i += 8)
        {
            Sums whole = Avx.ConvertToVector256Int32(Vector256.Load(from + i) * scale);
            Sse2.PackSignedSaturate(whole.GetLower(), whole.GetUpper()).Store(to + i);
        }

        return unit;
    }

    /// <summary>Never 0.</summary>
    private static float Norm(float* values, int count)
    {
        var (a, b, c, d, i) = (Vector256.Create(1e-20f), Vector256<float>.Zero, Vector256<float>.Zero, Vector256<float>.Zero, 0);
        for (; i + 32 <= count; i += 32)
        {
            (a, b) = (AddSquares(values + i, a), AddSquares(values + i + 8, b));
            (c, d) = (AddSquares(values + i + 16, c), AddSquares(values + i + 24, d));
        }

        for (; i < count; i += 8)
        {
            a = AddSquares(values + i, a);
        }

        return MathF.Sqrt(Vector256.Sum(a + b + c + d));

        static Vector256<float> AddSquares(float* x, Vector256<float> sum) =>
            Vector256.MultiplyAddEstimate(Vector256.Load(x), Vector256.Load(x), sum);
    }

    /// <summary>Six positions by 16 outputs in 12 registers, two inputs at a time.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Multiply(int* x0, nint pairs, short* w, Sums* sums)
    {
        int* x3 = x0 + (3 * pairs),
            end = x0 + pairs;
        Sums a0 = default,
            a1 = default,
            b0 = default,
            b1 = default,
            c0 = default,
            c1 = default;
        Sums d0 = default,
            d1 = default,
            e0 = default,
            e1 = default,
            f0 = default,
            f1 = default;
        for (nint twice = 2 * pairs; x0 < end; x0++, x3++, w += 2 * Panel)
        {
            Vector256<short> w0 = Vector256.Load(w),
                w1 = Vector256.Load(w + Panel);
            Add(x0, w0, w1, ref a0, ref a1);
            Add(x0 + pairs, w0, w1, ref b0, ref b1);
            Add(x0 + twice, w0, w1, ref c0, ref c1);
            Add(x3, w0, w1, ref d0, ref d1);
            Add(x3 + pairs, w0, w1, ref e0, ref e1);
            Add(x3 + twice, w0, w1, ref f0, ref f1);
        }

        (sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]) = (a0, a1, b0, b1, c0, c1);
        (sums[6], sums[7], sums[8], sums[9], sums[10], sums[11]) = (d0, d1, e0, e1, f0, f1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(int* pair, Vector256<short> w0, Vector256<short> w1, ref Sums low, ref Sums high)
    {
        Vector256<short> x = Vector256.Create(*pair).AsInt16();
        low += Avx2.MultiplyAddAdjacent(x, w0);
        high += Avx2.MultiplyAddAdjacent(x, w1);
    }
}
