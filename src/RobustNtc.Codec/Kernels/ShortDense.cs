using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>How a <see cref="ShortDense"/> layer's inputs become integers.</summary>
internal enum InputScale
{
    /// <summary>
    /// Each position's inputs, and each output's weights, are scaled to a Euclidean norm just under 2¹⁵. By the Cauchy-Schwarz
    /// inequality no sum can then overflow, and the error is about 10⁻⁵ of the product of the two norms.
    /// </summary>
    Dynamic,

    /// <summary>Steps of 2⁻⁹ within ±64, which suit inputs that are near 1 by design. An output's |weights| sum to under 2¹⁶.</summary>
    Static,

    /// <summary>The weights and inputs are in <see cref="FixedPoint"/>. They are scaled by powers of two, so nothing rounds.</summary>
    Exact,
}

/// <summary>A dense layer in 16-bit integers, of which x64 multiplies twice as many at a time as floats.</summary>
internal sealed unsafe class ShortDense : Dense
{
    private const int Rows = 6;
    private const float ScaledNorm = 32_000,
        StaticSteps = 512;

    // Three vectors of AVX-512, or two of AVX2, which has half as many registers.
    private static readonly int Panel = Vector512.IsHardwareAccelerated ? 48 : 16;

    // [panel, pair of inputs, output of the panel, input of the pair]
    private readonly Memory<short> _packed;

    // For each output: real weight = integer weight × scale.
    private readonly float[] _weightScales;
    private readonly InputScale _inputScale;

    /// <param name="weights">For a multiple of 8 inputs.</param>
    public ShortDense(float[] weights, float[] bias, InputScale inputScale)
        : base(weights, bias)
    {
        _packed = Aligned<short>(weights.Length);
        _weightScales = new float[Outputs];
        _inputScale = inputScale;
        Span<short> packed = _packed.Span;
        var own = new float[Inputs];
        for (int output = 0; output < Outputs; output++)
        {
            for (int input = 0; input < Inputs; input++)
            {
                own[input] = weights[(input * Outputs) + output];
            }

            float scale = _weightScales[output] = WeightScale(own);
            int first = output / Panel * Panel,
                width = Math.Min(Panel, Outputs - first);
            for (int input = 0; input < Inputs; input++)
            {
                packed[(first * Inputs) + (2 * ((input / 2 * width) + output - first)) + (input % 2)] = (short)
                    MathF.Round(own[input] / scale);
            }
        }
    }

    public static bool IsSupported => Avx2.IsSupported;

    /// <summary>With AVX-512, Intel's cores add on the ports that multiply, so there floats are as fast.</summary>
    public static bool IsFastest { get; } = IsSupported && (!Vector512.IsHardwareAccelerated || IsAmd());

    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        // The kernel reads whole sets of rows, and the sums of those past the last are not used.
        ArraySegment<short> integers = BufferPool<short>.Rent((Tiles.Positions + Rows) * Inputs);
        float* rowScales = stackalloc float[Tiles.Positions];
        fixed (
            short* x = integers.AsSpan(),
                packed = _packed.Span
        )
        fixed (
            float* from = input,
                weightScales = _weightScales,
                bias = Bias,
                y = output
        )
        {
            for (int done = 0; done < positions; done += Tiles.Positions)
            {
                int rows = Math.Min(Tiles.Positions, positions - done);
                Quantise(from + (done * Inputs), rows, x, rowScales);
                for (int first = 0; first < Outputs; first += Panel)
                {
                    var pass = new Pass
                    {
                        Pairs = Inputs / 2,
                        Stride = Outputs,
                        RowScales = rowScales,
                        Scales = weightScales + first,
                        Bias = bias + first,
                        Adds = (finish & Finish.Add) != 0,
                        Floor = (finish & Finish.Relu) != 0 ? 0 : float.NegativeInfinity,
                    };
                    Multiply(
                        (int*)x,
                        rows,
                        packed + (first * Inputs),
                        Math.Min(Panel, Outputs - first),
                        pass,
                        y + (done * Outputs) + first
                    );
                }

                for (
                    V* at = (V*)(y + (done * Outputs)), end = at + (rows * Outputs / V.Count);
                    (finish & Finish.Fix) != 0 && at < end;
                    at++
                )
                {
                    *at = FixedPoint.Round(*at);
                }
            }
        }

        BufferPool<short>.Return(integers);
    }

    /// <summary>The vendor's name begins "Auth".</summary>
    private static bool IsAmd() => X86Base.CpuId(0, 0).Ebx == 0x6874_7541;

    private static void Multiply(int* x, int rows, short* w, int outputs, in Pass pass, float* to)
    {
        if (!Vector512.IsHardwareAccelerated)
        {
            Multiply<ShortLanes256, Vector256<int>, Two>(x, rows, (Vector256<int>*)w, pass, to);
        }
        else if (outputs == 3 * V.Count)
        {
            Multiply<ShortLanes512, Vector512<int>, Three>(x, rows, (Vector512<int>*)w, pass, to);
        }
        else if (outputs == 2 * V.Count)
        {
            Multiply<ShortLanes512, Vector512<int>, Two>(x, rows, (Vector512<int>*)w, pass, to);
        }
        else
        {
            Multiply<ShortLanes512, Vector512<int>, One>(x, rows, (Vector512<int>*)w, pass, to);
        }
    }

    /// <summary>The micro-kernel: six positions (a to f) at a time by up to three vectors of outputs, with every sum in a register.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Multiply<TLanes, T, TWidth>(int* x, int rows, T* weights, in Pass pass, float* to)
        where TLanes : IShortLanes<T>
        where T : unmanaged
        where TWidth : struct
    {
        nint pairs = pass.Pairs;
        for (int row = 0; row < rows; row += Rows, x += Rows * pairs)
        {
            T a0 = default,
                a1 = default,
                a2 = default,
                b0 = default,
                b1 = default,
                b2 = default;
            T c0 = default,
                c1 = default,
                c2 = default,
                d0 = default,
                d1 = default,
                d2 = default;
            T e0 = default,
                e1 = default,
                e2 = default,
                f0 = default,
                f1 = default,
                f2 = default;
            T* w = weights;
            for (int* x0 = x, x3 = x + (3 * pairs), end = x + pairs; x0 < end; x0++, x3++, w += Width<TWidth>())
            {
                T w0 = w[0],
                    w1 = Width<TWidth>() > 1 ? w[1] : default,
                    w2 = Width<TWidth>() > 2 ? w[2] : default;
                Add<TLanes, T, TWidth>(x0, w0, w1, w2, ref a0, ref a1, ref a2);
                Add<TLanes, T, TWidth>(x0 + pairs, w0, w1, w2, ref b0, ref b1, ref b2);
                Add<TLanes, T, TWidth>(x0 + (2 * pairs), w0, w1, w2, ref c0, ref c1, ref c2);
                Add<TLanes, T, TWidth>(x3, w0, w1, w2, ref d0, ref d1, ref d2);
                Add<TLanes, T, TWidth>(x3 + pairs, w0, w1, w2, ref e0, ref e1, ref e2);
                Add<TLanes, T, TWidth>(x3 + (2 * pairs), w0, w1, w2, ref f0, ref f1, ref f2);
            }

            Store<TLanes, T, TWidth>(a0, a1, a2, row, rows, pass, to);
            Store<TLanes, T, TWidth>(b0, b1, b2, row + 1, rows, pass, to);
            Store<TLanes, T, TWidth>(c0, c1, c2, row + 2, rows, pass, to);
            Store<TLanes, T, TWidth>(d0, d1, d2, row + 3, rows, pass, to);
            Store<TLanes, T, TWidth>(e0, e1, e2, row + 4, rows, pass, to);
            Store<TLanes, T, TWidth>(f0, f1, f2, row + 5, rows, pass, to);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add<TLanes, T, TWidth>(int* pair, T w0, T w1, T w2, ref T first, ref T second, ref T third)
        where TLanes : IShortLanes<T>
        where T : unmanaged
    {
        T x = TLanes.Broadcast(pair);
        first = TLanes.MultiplyAdd(x, w0, first);
        second = Width<TWidth>() > 1 ? TLanes.MultiplyAdd(x, w1, second) : second;
        third = Width<TWidth>() > 2 ? TLanes.MultiplyAdd(x, w2, third) : third;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<TLanes, T, TWidth>(T first, T second, T third, int row, int rows, in Pass pass, float* to)
        where TLanes : IShortLanes<T>
        where T : unmanaged
    {
        if (row >= rows)
        {
            return;
        }

        int lanes = sizeof(T) / sizeof(int);
        float rowScale = pass.RowScales[row],
            floor = pass.Floor;
        float* scales = pass.Scales,
            bias = pass.Bias;
        bool adds = pass.Adds;
        to += row * pass.Stride;
        TLanes.Store(first, rowScale, scales, bias, adds, floor, to);
        if (Width<TWidth>() > 1)
        {
            TLanes.Store(second, rowScale, scales + lanes, bias + lanes, adds, floor, to + lanes);
        }

        if (Width<TWidth>() > 2)
        {
            TLanes.Store(third, rowScale, scales + (2 * lanes), bias + (2 * lanes), adds, floor, to + (2 * lanes));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Width<T>() =>
        typeof(T) == typeof(Three) ? 3
        : typeof(T) == typeof(Two) ? 2
        : 1;

    /// <summary>To the nearest 16-bit integers, with saturation.</summary>
    /// <param name="count">A multiple of 8.</param>
    private static void Round(float* from, nint count, float factor, short* to)
    {
        nint i = 0;
        if (Vector512.IsHardwareAccelerated)
        {
            var inOrder = Vector512.Create(0L, 2, 4, 6, 1, 3, 5, 7);
            for (V factors = Vector512.Create(factor); i + 32 <= count; i += 32)
            {
                Vector512<short> packed = Avx512BW.PackSignedSaturate(
                    Avx512F.ConvertToVector512Int32(Vector512.Load(from + i) * factors),
                    Avx512F.ConvertToVector512Int32(Vector512.Load(from + i + 16) * factors)
                );
                Avx512F.PermuteVar8x64(packed.AsInt64(), inOrder).AsInt16().Store(to + i);
            }
        }

        var eight = Vector256.Create(factor);
        for (; i + 16 <= count; i += 16)
        {
            // The packing works within each half of a register, and the permutation puts the quarters in order.
            Vector256<short> packed = Avx2.PackSignedSaturate(
                Avx.ConvertToVector256Int32(Vector256.Load(from + i) * eight),
                Avx.ConvertToVector256Int32(Vector256.Load(from + i + 8) * eight)
            );
            Avx2.Permute4x64(packed.AsInt64(), 0b11_01_10_00).AsInt16().Store(to + i);
        }

        if (i < count)
        {
            Vector256<int> last = Avx.ConvertToVector256Int32(Vector256.Load(from + i) * eight);
            Sse2.PackSignedSaturate(last.GetLower(), last.GetUpper()).Store(to + i);
        }
    }

    /// <summary>The Euclidean norm, kept above 0 so that it can divide.</summary>
    private static float Norm(float* values, int count)
    {
        // Two sums, so that each multiply-add need not wait for the one before.
        V a = Vector512.Create(1e-20f),
            b = default;
        int i = 0;
        for (; i + 32 <= count; i += 32)
        {
            a = Vector512.MultiplyAddEstimate(Vector512.Load(values + i), Vector512.Load(values + i), a);
            b = Vector512.MultiplyAddEstimate(Vector512.Load(values + i + 16), Vector512.Load(values + i + 16), b);
        }

        a += b;
        Vector256<float> sum = a.GetLower() + a.GetUpper();
        for (; i < count; i += 8)
        {
            sum = Vector256.MultiplyAddEstimate(Vector256.Load(values + i), Vector256.Load(values + i), sum);
        }

        return MathF.Sqrt(Vector256.Sum(sum));
    }

    /// <param name="weights">One output's.</param>
    private float WeightScale(float[] weights)
    {
        float sum = TensorPrimitives.SumOfMagnitudes<float>(weights) + 1e-30f;
        return _inputScale switch
        {
            InputScale.Dynamic => (TensorPrimitives.Norm<float>(weights) + 1e-30f) / ScaledNorm,
            InputScale.Static => Math.Max(sum / 2, Math.Abs(TensorPrimitives.MaxMagnitude<float>(weights))) / ScaledNorm,

            // The power of two that brings Σ|w| to between 2¹³ and 2¹⁴.
            _ => MathF.ScaleB(1, MathF.ILogB(sum) - 13),
        };
    }

    /// <summary>Rounds some positions' inputs to integers, and gives their scales: input = integer × scale.</summary>
    private void Quantise(float* from, int rows, short* to, float* scales)
    {
        if (_inputScale != InputScale.Dynamic)
        {
            float steps = _inputScale == InputScale.Exact ? FixedPoint.StepsPerUnit : StaticSteps;
            new Span<float>(scales, rows).Fill(1 / steps);
            Round(from, rows * Inputs, steps, to);
            return;
        }

        for (int row = 0; row < rows; row++, from += Inputs, to += Inputs)
        {
            scales[row] = Norm(from, Inputs) / ScaledNorm;
            Round(from, Inputs, 1 / scales[row], to);
        }
    }

    /// <summary>What the micro-kernel needs for one panel, besides its operands.</summary>
    private struct Pass
    {
        public nint Pairs,
            Stride;
        public float* RowScales,
            Scales,
            Bias;
        public bool Adds;
        public float Floor;
    }

    // A panel's vectors as a type, so that the compiler makes a kernel for each.
    private struct One;

    private struct Two;

    private struct Three;
}
