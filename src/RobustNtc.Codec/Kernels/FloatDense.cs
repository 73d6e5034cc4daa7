using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>A dense layer as a register-blocked matrix product (GEMM) in floats.</summary>
/// <remarks>
/// The weights are packed in panels of outputs. A micro-kernel multiplies one panel by six positions and keeps every sum in a
/// register, so its sums are separate variables: a letter for each position, and a digit for each vector of 16 outputs.
/// </remarks>
internal sealed unsafe class FloatDense : Dense
{
    private const int Rows = 6;

    // The outputs in a panel: 64, or 48 where that leaves none over and 64 would.
    private readonly int _panel;

    // [panel, input, output of the panel]
    private readonly Memory<float> _packed;

    public FloatDense(float[] weights, float[] bias)
        : base(weights, bias)
    {
        int inputs = Inputs;
        int outputs = Outputs;
        _panel = outputs % 64 != 0 && outputs % 48 == 0 ? 48 : 64;
        _packed = Aligned<float>(inputs * _panel * ((outputs + _panel - 1) / _panel));
        for (int first = 0; first < outputs; first += _panel)
        {
            for (int input = 0; input < inputs; input++)
            {
                weights
                    .AsSpan((input * outputs) + first, Math.Min(_panel, outputs - first))
                    .CopyTo(_packed.Span[((first * inputs) + (input * _panel))..]);
            }
        }
    }

    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        V* sums = stackalloc V[Rows * 4];
        fixed (
            float* x = input,
                packed = _packed.Span,
                bias = Bias,
                y = output
        )
        {
            for (int first = 0; first < Outputs; first += _panel)
            {
                int vectors = Math.Min(_panel, Outputs - first) / V.Count;
                for (int row = 0; row < positions; row += Rows)
                {
                    int rows = Math.Min(Rows, positions - row);
                    if (Vector512.IsHardwareAccelerated && _panel == 48)
                    {
                        Wide<ThreeVectors>(x + (row * Inputs), Inputs, rows - 1, (V*)(packed + (first * Inputs)), sums);
                    }
                    else if (Vector512.IsHardwareAccelerated)
                    {
                        Wide<FourVectors>(x + (row * Inputs), Inputs, rows - 1, (V*)(packed + (first * Inputs)), sums);
                    }
                    else if (Vector256.IsHardwareAccelerated)
                    {
                        Narrow<Floats256, Vector256<float>>(
                            x + (row * Inputs),
                            rows - 1,
                            packed + (first * Inputs),
                            vectors,
                            sums
                        );
                    }
                    else
                    {
                        Narrow<Floats128, Vector128<float>>(
                            x + (row * Inputs),
                            rows - 1,
                            packed + (first * Inputs),
                            vectors,
                            sums
                        );
                    }

                    Store(sums, rows, vectors, (V*)(bias + first), y + (row * Outputs) + first, finish);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Store(V* sums, int rows, nint vectors, V* bias, float* row, Finish finish)
    {
        for (nint stride = Outputs; rows > 0; rows--, sums += 4, row += stride)
        {
            V* to = (V*)row;
            for (nint v = 0; v < vectors; v++)
            {
                to[v] = Complete(sums[v] + bias[v], (float*)(to + v), finish);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Fma(V weight, V x, V sum) => Vector512.MultiplyAddEstimate(weight, x, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsFour<T>() => typeof(T) == typeof(FourVectors);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Fourth<T>(V weight, V x, V sum) => IsFour<T>() ? Fma(weight, x, sum) : sum;

    /// <summary>The AVX-512 micro-kernel: six positions by a panel, in up to 24 registers.</summary>
    /// <param name="last">
    /// The index of the last position that exists, from 0 to 5. Later ones repeat it, and their sums are not used.
    /// </param>
    /// <param name="sums">[position, vector of outputs].</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Wide<T>(float* x0, nint inputs, int last, V* w, V* sums)
        where T : struct
    {
        float* x1 = x0 + (Math.Min(1, last) * inputs),
            x2 = x0 + (Math.Min(2, last) * inputs),
            x3 = x0 + (Math.Min(3, last) * inputs);
        float* x4 = x0 + (Math.Min(4, last) * inputs),
            x5 = x0 + (last * inputs);
        V a0 = default,
            a1 = default,
            a2 = default,
            a3 = default,
            b0 = default,
            b1 = default,
            b2 = default,
            b3 = default;
        V c0 = default,
            c1 = default,
            c2 = default,
            c3 = default,
            d0 = default,
            d1 = default,
            d2 = default,
            d3 = default;
        V e0 = default,
            e1 = default,
            e2 = default,
            e3 = default,
            f0 = default,
            f1 = default,
            f2 = default,
            f3 = default;
        for (nint k = 0; k < inputs; k++, w += IsFour<T>() ? 4 : 3)
        {
            V w0 = w[0],
                w1 = w[1],
                w2 = w[2],
                w3 = IsFour<T>() ? w[3] : default,
                x = Vector512.Create(x0[k]);
            (a0, a1, a2, a3) = (Fma(w0, x, a0), Fma(w1, x, a1), Fma(w2, x, a2), Fourth<T>(w3, x, a3));
            x = Vector512.Create(x1[k]);
            (b0, b1, b2, b3) = (Fma(w0, x, b0), Fma(w1, x, b1), Fma(w2, x, b2), Fourth<T>(w3, x, b3));
            x = Vector512.Create(x2[k]);
            (c0, c1, c2, c3) = (Fma(w0, x, c0), Fma(w1, x, c1), Fma(w2, x, c2), Fourth<T>(w3, x, c3));
            x = Vector512.Create(x3[k]);
            (d0, d1, d2, d3) = (Fma(w0, x, d0), Fma(w1, x, d1), Fma(w2, x, d2), Fourth<T>(w3, x, d3));
            x = Vector512.Create(x4[k]);
            (e0, e1, e2, e3) = (Fma(w0, x, e0), Fma(w1, x, e1), Fma(w2, x, e2), Fourth<T>(w3, x, e3));
            x = Vector512.Create(x5[k]);
            (f0, f1, f2, f3) = (Fma(w0, x, f0), Fma(w1, x, f1), Fma(w2, x, f2), Fourth<T>(w3, x, f3));
        }

        (sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7]) = (a0, a1, a2, a3, b0, b1, b2, b3);
        (sums[8], sums[9], sums[10], sums[11], sums[12], sums[13], sums[14], sums[15]) = (c0, c1, c2, c3, d0, d1, d2, d3);
        (sums[16], sums[17], sums[18], sums[19], sums[20], sums[21], sums[22], sums[23]) = (e0, e1, e2, e3, f0, f1, f2, f3);
    }

    /// <summary>Six positions by as many registers as they leave: four of NEON's 32, or two of the 16 in SSE and AVX.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Narrow<TLanes, T>(float* x0, int last, float* panel, int vectors, V* sums)
        where TLanes : IFloatLanes<T>
        where T : unmanaged
    {
        nint inputs = Inputs,
            step = _panel * sizeof(float) / sizeof(T),
            row = 4 * sizeof(V) / sizeof(T);
        float* x1 = x0 + (Math.Min(1, last) * inputs),
            x2 = x0 + (Math.Min(2, last) * inputs),
            x3 = x0 + (Math.Min(3, last) * inputs);
        float* x4 = x0 + (Math.Min(4, last) * inputs),
            x5 = x0 + (last * inputs);
        for (nint first = 0; first < vectors * sizeof(V) / sizeof(T); first += AdvSimd.Arm64.IsSupported ? 4 : 2)
        {
            Four<TLanes, T> a = default,
                b = default,
                c = default,
                d = default,
                e = default,
                f = default;
            T* w = (T*)panel + first,
                to = (T*)sums + first;
            for (nint k = 0; k < inputs; k++, w += step)
            {
                var weights = Four<TLanes, T>.Load(w);
                a = a.Plus(weights, x0[k]);
                b = b.Plus(weights, x1[k]);
                c = c.Plus(weights, x2[k]);
                d = d.Plus(weights, x3[k]);
                e = e.Plus(weights, x4[k]);
                f = f.Plus(weights, x5[k]);
            }

            a.Store(to);
            b.Store(to + row);
            c.Store(to + (2 * row));
            d.Store(to + (3 * row));
            e.Store(to + (4 * row));
            f.Store(to + (5 * row));
        }
    }

    /// <summary>Four registers on Arm. Elsewhere the last two are not used.</summary>
    private readonly struct Four<TLanes, T>(T first, T second, T third, T fourth)
        where TLanes : IFloatLanes<T>
        where T : unmanaged
    {
        private readonly T _first = first,
            _second = second,
            _third = third,
            _fourth = fourth;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Four<TLanes, T> Load(T* from) =>
            new(from[0], from[1], AdvSimd.Arm64.IsSupported ? from[2] : default, AdvSimd.Arm64.IsSupported ? from[3] : default);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Four<TLanes, T> Plus(Four<TLanes, T> weights, float input)
        {
            T x = TLanes.Broadcast(input);
            return new(
                TLanes.MultiplyAdd(weights._first, x, _first),
                TLanes.MultiplyAdd(weights._second, x, _second),
                AdvSimd.Arm64.IsSupported ? TLanes.MultiplyAdd(weights._third, x, _third) : default,
                AdvSimd.Arm64.IsSupported ? TLanes.MultiplyAdd(weights._fourth, x, _fourth) : default
            );
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Store(T* to)
        {
            to[0] = _first;
            to[1] = _second;
            if (AdvSimd.Arm64.IsSupported)
            {
                to[2] = _third;
                to[3] = _fourth;
            }
        }
    }

    // A panel's width as a type, so that the compiler makes a kernel for each.
    private struct ThreeVectors;

    private struct FourVectors;
}
