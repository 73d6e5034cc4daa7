using RobustNtc.Codec.Storage;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Kernels;

/// <summary>A layer's epilogue: what it does with each result as it stores it, in the order listed.</summary>
[Flags]
internal enum Finish
{
    Store = 0,

    /// <summary>Adds to what the output holds.</summary>
    Add = 1,
    Relu = 2,

    /// <summary>Rounds to a multiple of 2⁻⁶ and clamps to ±32, as <see cref="FixedPoint"/> requires.</summary>
    Fix = 4,
}

/// <summary>
/// A fully connected layer (a 1×1 convolution): output = input · weights + bias, at each of a run of positions.
/// </summary>
/// <param name="weights">[input, output].</param>
internal abstract unsafe class Dense(float[] weights, float[] bias)
{
    public int Inputs { get; } = weights.Length / bias.Length;

    /// <summary>A multiple of 16.</summary>
    public int Outputs => bias.Length;

    protected float[] Bias => bias;

    /// <summary>A model's layer, on the kernel that is fastest on this processor.</summary>
    public static Dense Load(TensorArchive model, string name, int inputs, int outputs)
    {
        float[] weights = model.Values($"{name}.weight", inputs, outputs),
            bias = model.Values($"{name}.bias", outputs);

        // The post-filter's corrections are small, so an error of a few percent in them costs next to nothing.
        return name.StartsWith("filter.", StringComparison.Ordinal) && ByteDense.IsSupported ? new ByteDense(weights, bias)
            : ShortDense.IsFastest
                ? new ShortDense(weights, bias, FixedPoint.Covers(name) ? InputScale.Exact : InputScale.Dynamic)
            : new FloatDense(weights, bias);
    }

    /// <param name="input">Whole positions, channels last. It does not overlap the output.</param>
    public void Apply(ReadOnlySpan<float> input, Span<float> output, Finish finish = Finish.Store)
    {
        int positions = input.Length / Inputs;
        ArgumentOutOfRangeException.ThrowIfLessThan(output.Length, positions * Outputs);
        Run(input, positions, output, finish);
    }

    protected abstract void Run(ReadOnlySpan<float> input, int positions, Span<float> output, Finish finish);

    /// <summary>Zeros that start on a cache line.</summary>
    protected static Memory<T> Aligned<T>(int length)
        where T : unmanaged
    {
        Memory<T> memory = BufferPool<T>.Allocate(length);
        memory.Span.Clear();
        return memory;
    }

    /// <summary>Applies <see cref="Finish.Fix"/>, if it is asked for, to the results of so many positions.</summary>
    protected void RoundIfFixed(float* results, int positions, Finish finish)
    {
        if ((finish & Finish.Fix) == 0)
        {
            return;
        }

        for (V* at = (V*)results, end = (V*)(results + (positions * Outputs)); at < end; at++)
        {
            *at = FixedPoint.Round(*at);
        }
    }
}
