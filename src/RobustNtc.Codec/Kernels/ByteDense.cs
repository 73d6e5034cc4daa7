using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using V = System.Runtime.Intrinsics.Vector256<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>A dense layer in bytes, of which x64 multiplies twice as many at a time as 16-bit integers. Its error is about 2%.</summary>
/// <remarks>
/// Each position's inputs are scaled to a norm of 127, so none clips, and are offset by 128, as the instruction takes them unsigned. Each
/// output has two sums of 16 bits, and its weights are scaled so that, by the Cauchy-Schwarz inequality, neither can overflow.
/// </remarks>
internal sealed unsafe class ByteDense : Dense
{
    private const float InputNorm = 127,
        Offset = 128;

    // The instruction saturates the sum of two products, which weights up to this cannot reach.
    private const float LargestWeight = 64;

    private static readonly int Panel = Vector512.IsHardwareAccelerated ? Bytes512.Panel : Bytes256.Panel;

    // [panel, four inputs, output of the panel, input of the four]
    private readonly Memory<sbyte> _packed;

    // For each panel: its outputs' scales, and then two 16-bit integers for each, which the offset adds to its sums.
    private readonly float[] _scales;

    /// <param name="weights">For a multiple of 16 inputs.</param>
    public ByteDense(float[] weights, float[] bias)
        : base(weights, bias)
    {
        _packed = Aligned<sbyte>(weights.Length);
        _scales = new float[2 * (Outputs + Panel)];
        var own = new float[Inputs];
        Span<sbyte> packed = _packed.Span;
        for (int output = 0; output < Outputs; output++)
        {
            for (int place = 0; place < Inputs; place++)
            {
                own[place] = weights[(InputAt(place) * Outputs) + output];
            }

            int first = output / Panel * Panel,
                width = Math.Min(Panel, Outputs - first);
            float scale = _scales[first + output] = WeightScale(own);
            Span<short> added = MemoryMarshal.Cast<float, short>(_scales.AsSpan(first + Panel + output, 1));
            for (int place = 0; place < Inputs; place++)
            {
                var weight = (sbyte)MathF.Round(own[place] / scale);
                packed[(first * Inputs) + (4 * ((place / 4 * width) + output - first)) + (place % 4)] = weight;
                added[place / 2 % 2] += (short)(Offset * weight);
            }
        }
    }

    public static bool IsSupported => Avx2.IsSupported;

    [SkipLocalsInit]
    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        byte* x = stackalloc byte[Tiles.Positions * Inputs];
        float* rowScales = stackalloc float[Tiles.Positions];
        fixed (sbyte* packed = _packed.Span)
        fixed (
            float* from = input,
                scales = _scales,
                bias = Bias,
                y = output
        )
        {
            for (int done = 0; done < positions; done += Tiles.Positions)
            {
                int rows = Math.Min(Tiles.Positions, positions - done);
                Quantise(from + (done * Inputs), rows, Inputs, x, rowScales);
                for (int first = 0; first < Outputs; first += Panel)
                {
                    GemmKernel.MultiplyBytes(
                        new GemmInput((float*)x, rows, Inputs / 4, Inputs / 4),
                        (float*)(packed + (first * Inputs)),
                        Math.Min(Panel, Outputs - first),
                        new GemmOutput(
                            y + (done * Outputs) + first,
                            Outputs,
                            bias + first,
                            finish,
                            rowScales,
                            scales + (2 * first)
                        )
                    );
                }
            }
        }
    }

    /// <summary>Packing to bytes swaps the middle two quarters of each 16 inputs, and the weights follow that.</summary>
    private static int InputAt(int place) => place / 4 % 4 is 1 or 2 ? place ^ 0b1100 : place;

    /// <summary>Rounds some positions' inputs to bytes, and gives their scales: input = (byte − offset) × scale.</summary>
    [SkipLocalsInit]
    private static void Quantise(float* from, nint rows, nint inputs, byte* to, float* scales)
    {
        float* factors = stackalloc float[Tiles.Positions];
        float* at = from;
        for (nint row = 0; row < rows; row++)
        {
            V even = default,
                odd = default;
            for (float* end = at + inputs; at < end; at += 2 * V.Count)
            {
                even = Vector256.MultiplyAddEstimate(*(V*)at, *(V*)at, even);
                odd = Vector256.MultiplyAddEstimate(((V*)at)[1], ((V*)at)[1], odd);
            }

            even += odd;
            scales[row] = Vector128.Sum(even.GetLower() + even.GetUpper());
        }

        new Span<float>(scales + rows, Tiles.Positions - (int)rows).Clear();
        for (nint row = 0; row < rows; row += V.Count)
        {
            V scale = Vector256.Sqrt(*(V*)(scales + row) + Vector256.Create(1e-20f)) * (1 / InputNorm);
            *(V*)(scales + row) = scale;
            *(V*)(factors + row) = V.One / scale;
        }

        V offset = Vector256.Create(Offset);
        for (nint row = 0; row < rows; row++)
        {
            V factor = Vector256.Create(factors[row]);
            for (float* end = from + inputs; from < end; from += 2 * V.Count, to += 2 * V.Count)
            {
                Vector256<short> packed = Avx2.PackSignedSaturate(
                    Avx.ConvertToVector256Int32(Vector256.MultiplyAddEstimate(*(V*)from, factor, offset)),
                    Avx.ConvertToVector256Int32(Vector256.MultiplyAddEstimate(((V*)from)[1], factor, offset))
                );
                Sse2.PackUnsignedSaturate(packed.GetLower(), packed.GetUpper()).Store(to);
            }
        }
    }

    /// <param name="weights">One output's, in the order that they are packed.</param>
    private float WeightScale(float[] weights)
    {
        Span<float> squares = [0, 0];
        for (int place = 0; place < weights.Length; place++)
        {
            squares[place / 2 % 2] += weights[place] * weights[place];
        }

        // Rounding adds at most this to the norm of a sum's inputs, and to that of its weights.
        float rounding = MathF.Sqrt(Inputs / 2f) / 2,
            largestNorm = (short.MaxValue / (InputNorm + rounding)) - rounding;
        return 1e-30f
            + Math.Max(
                MathF.Sqrt(Math.Max(squares[0], squares[1])) / largestNorm,
                Math.Abs(TensorPrimitives.MaxMagnitude<float>(weights)) / LargestWeight
            );
    }
}
