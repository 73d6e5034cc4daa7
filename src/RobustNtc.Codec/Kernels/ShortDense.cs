using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Sums = System.Runtime.Intrinsics.Vector256<int>;

namespace RobustNtc.Codec.Kernels;

/// <summary>
/// A dense layer with dynamic quantisation to 16-bit integers, of which AVX2 multiplies twice as many at a time as floats.
/// </summary>
/// <remarks>
/// Each position's inputs, and each output's weights, are scaled to a Euclidean norm just under 2¹⁵. By the Cauchy-Schwarz
/// inequality no 32-bit sum can then overflow, and the error is about 10⁻⁵ of the product of the two norms. A <see
/// cref="FixedPoint"/> layer is scaled by powers of two instead, under which nothing rounds.
/// </remarks>
internal sealed unsafe class ShortDense : Dense
{
    private const int Panel = 16,
        Rows = 6;
    private const float ScaledNorm = 32_000;

    // [panel, pair of inputs, output, input of the pair]
    private readonly Memory<short> _packed;

    // For each output: real weight = integer weight × scale.
    private readonly float[] _weightScales;
    private readonly bool _exact;

    /// <param name="weights">For a multiple of 8 inputs.</param>
    /// <param name="exact">The weights and all inputs are in fixed point.</param>
    public ShortDense(float[] weights, float[] bias, bool exact)
        : base(weights, bias)
    {
        _packed = Aligned<short>(weights.Length);
        _weightScales = new float[Outputs];
        _exact = exact;
        var norms = new double[Outputs];
        for (int input = 0; input < Inputs; input++)
        {
            for (int output = 0; output < Outputs; output++)
            {
                double weight = weights[(input * Outputs) + output];
                norms[output] += exact ? Math.Abs(weight) : weight * weight;
            }
        }

        for (int output = 0; output < Outputs; output++)
        {
            // In fixed point, the power of two that brings Σ|w| to between 2¹³ and 2¹⁴.
            double norm = norms[output] + 1e-30;
            _weightScales[output] = (float)(exact ? Math.ScaleB(1, Math.ILogB(norm) - 13) : Math.Sqrt(norm) / ScaledNorm);
        }

        Span<short> packed = _packed.Span;
        for (int input = 0; input < Inputs; input++)
        {
            for (int output = 0; output < Outputs; output++)
            {
                int pair = ((output / Panel * Inputs) + input) / 2,
                    at = (2 * ((pair * Panel) + (output % Panel))) + (input % 2);
                packed[at] = (short)MathF.Round(weights[(input * Outputs) + output] / _weightScales[output]);
            }
        }
    }

    public static bool IsSupported => Avx2.IsSupported;

    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        // The kernel reads whole sets of rows, and the sums of those past the last are not used.
        using var integers = new Rented<short>((positions + Rows) * Inputs);
        using var inputScales = new Rented<float>(positions);
        Vector512<int>* sums = stackalloc Vector512<int>[Rows];
        fixed (
            short* x = integers.Span,
                packed = _packed.Span
        )
        fixed (
            float* from = input,
                rowScales = inputScales.Span,
                weightScales = _weightScales,
                bias = Bias,
                y = output
        )
        {
            for (int row = 0; row < positions; row++)
            {
                rowScales[row] = Quantise(from + (row * Inputs), x + (row * Inputs));
            }

            for (int first = 0, outputs = Outputs; first < outputs; first += Panel)
            {
                for (int row = 0; row < positions; row += Rows)
                {
                    Multiply((int*)(x + (row * Inputs)), Inputs / 2, packed + (first * Inputs), (Sums*)sums);
                    float* to = y + (row * outputs) + first;
                    Store(sums, Math.Min(Rows, positions - row), rowScales + row, weightScales + first, bias + first, to, finish);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Store(
        Vector512<int>* sums,
        int rows,
        float* rowScales,
        float* weightScales,
        float* bias,
        float* to,
        Finish finish
    )
    {
        for (nint r = 0, stride = Outputs; r < rows; r++, to += stride)
        {
            Vector512<float> scale = Vector512.Load(weightScales) * Vector512.Create(rowScales[r]),
                value = Vector512.MultiplyAddEstimate(Vector512.ConvertToSingle(sums[r]), scale, Vector512.Load(bias));
            Complete(value, to, finish).Store(to);
        }
    }

    /// <summary>Rounds one position's inputs to integers, and returns their scale: input = integer × scale.</summary>
    private float Quantise(float* from, short* to)
    {
        nint count = Inputs;
        float scale = _exact ? 1 / FixedPoint.StepsPerUnit : Norm(from, Inputs) / ScaledNorm;
        var inverse = Vector256.Create(1 / scale);
        for (nint i = 0; i < count; i += 8)
        {
            Sums integers = Avx.ConvertToVector256Int32(Vector256.Load(from + i) * inverse);
            Sse2.PackSignedSaturate(integers.GetLower(), integers.GetUpper()).Store(to + i);
        }

        return scale;
    }

    /// <summary>The Euclidean norm, kept above 0 so that it can divide.</summary>
    private static float Norm(float* values, int count)
    {
        // Four sums, so that each multiply-add need not wait for the one before.
        Vector256<float> a = Vector256.Create(1e-20f),
            b = default,
            c = default,
            d = default;
        int i = 0;
        for (; i + 32 <= count; i += 32)
        {
            a = AddSquares(values + i, a);
            b = AddSquares(values + i + 8, b);
            c = AddSquares(values + i + 16, c);
            d = AddSquares(values + i + 24, d);
        }

        for (; i < count; i += 8)
        {
            a = AddSquares(values + i, a);
        }

        return MathF.Sqrt(Vector256.Sum(a + b + c + d));

        static Vector256<float> AddSquares(float* x, Vector256<float> sum) =>
            Vector256.MultiplyAddEstimate(Vector256.Load(x), Vector256.Load(x), sum);
    }

    /// <summary>
    /// The micro-kernel: six positions (a to f) by 16 outputs in 12 registers. VPMADDWD takes two inputs at a time.
    /// </summary>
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

        sums[0] = a0;
        sums[1] = a1;
        sums[2] = b0;
        sums[3] = b1;
        sums[4] = c0;
        sums[5] = c1;
        sums[6] = d0;
        sums[7] = d1;
        sums[8] = e0;
        sums[9] = e1;
        sums[10] = f0;
        sums[11] = f1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(int* pair, Vector256<short> w0, Vector256<short> w1, ref Sums low, ref Sums high)
    {
        Vector256<short> x = Vector256.Create(*pair).AsInt16();
        low += Avx2.MultiplyAddAdjacent(x, w0);
        high += Avx2.MultiplyAddAdjacent(x, w1);
    }
}
