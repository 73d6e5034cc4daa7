using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Codec.Kernels;

/// <summary>How a <see cref="ShortDense"/> layer's inputs become integers.</summary>
internal enum InputScale
{
    /// <summary>
    /// Each position's inputs, and each output's weights, are scaled to <see cref="ShortRows.ScaledNorm"/>. The error is about 10⁻⁵ of
    /// the product of the two norms.
    /// </summary>
    Dynamic,

    /// <summary>The weights and inputs are in <see cref="FixedPoint"/>. They are scaled by powers of two, so nothing rounds.</summary>
    Exact,
}

/// <summary>A dense layer in 16-bit integers, of which x64 multiplies twice as many at a time as floats.</summary>
internal sealed unsafe class ShortDense : Dense
{
    // Keeps the norm of a position whose inputs are all zero above zero.
    private const float LeastSquares = 1e-20f;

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
        ArraySegment<short> integers = BufferPool<short>.Rent(Tiles.Positions * Inputs);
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
                    GemmKernel.MultiplyShorts(
                        new GemmInput((float*)x, rows, Inputs / 2, Inputs / 2),
                        (float*)(packed + (first * Inputs)),
                        Math.Min(Panel, Outputs - first),
                        new GemmOutput(
                            y + (done * Outputs) + first,
                            Outputs,
                            bias + first,
                            finish,
                            rowScales,
                            weightScales + first
                        )
                    );
                }

                RoundIfFixed(y + (done * Outputs), rows, finish);
            }
        }

        BufferPool<short>.Return(integers);
    }

    /// <summary>The vendor's name begins "Auth".</summary>
    private static bool IsAmd() => X86Base.CpuId(0, 0).Ebx == 0x6874_7541;

    /// <param name="weights">One output's.</param>
    private float WeightScale(float[] weights) =>
        _inputScale == InputScale.Dynamic
            ? (TensorPrimitives.Norm<float>(weights) + 1e-30f) / ShortRows.ScaledNorm
            // The power of two that brings Σ|w| to between 2¹³ and 2¹⁴.
            : MathF.ScaleB(1, MathF.ILogB(TensorPrimitives.SumOfMagnitudes<float>(weights) + 1e-30f) - 13);

    /// <summary>Rounds some positions' inputs to integers, and gives their scales: input = integer × scale.</summary>
    private void Quantise(float* from, int rows, short* to, float* scales)
    {
        if (_inputScale == InputScale.Dynamic)
        {
            ShortRows.Quantise(new GemmInput(from, rows, Inputs, Inputs), LeastSquares, to, scales);
            return;
        }

        new Span<float>(scales, rows).Fill(1 / FixedPoint.StepsPerUnit);
        ShortRows.Round(from, rows * Inputs, FixedPoint.StepsPerUnit, to);
    }
}
