namespace RobustNtc.Codec.Kernels;

/// <summary>A dense layer in floats. Its weights are packed once, into the panels that <see cref="GemmKernel"/> reads.</summary>
internal sealed unsafe class FloatDense : Dense
{
    // The outputs in a panel. Panels of 48 are used where they leave none over and the widest would.
    private readonly int _panel;

    // [panel, input, output of the panel]
    private readonly Memory<float> _packed;

    public FloatDense(float[] weights, float[] bias)
        : base(weights, bias)
    {
        _panel = Outputs % GemmKernel.MaxColumns != 0 && Outputs % 48 == 0 ? 48 : GemmKernel.MaxColumns;
        _packed = Aligned<float>(weights.Length);
        for (int first = 0; first < Outputs; first += _panel)
        {
            int width = Math.Min(_panel, Outputs - first);
            for (int input = 0; input < Inputs; input++)
            {
                weights.AsSpan((input * Outputs) + first, width).CopyTo(_packed.Span[((first * Inputs) + (input * width))..]);
            }
        }
    }

    protected override void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish)
    {
        fixed (
            float* x = input,
                packed = _packed.Span,
                bias = Bias,
                y = output
        )
        {
            for (int first = 0; first < Outputs; first += _panel)
            {
                GemmKernel.MultiplyFloats(
                    new GemmInput(x, positions, Inputs, Inputs),
                    packed + (first * Inputs),
                    Math.Min(_panel, Outputs - first),
                    new GemmOutput(y + first, Outputs, bias + first, finish)
                );
            }

            RoundIfFixed(y, positions, finish);
        }
    }
}
