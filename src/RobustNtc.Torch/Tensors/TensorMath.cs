using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using TorchSharp;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Tensors;

/// <summary>Tensor arithmetic that makes no temporary <see cref="Scalar"/>.</summary>
/// <remarks>
/// TorchSharp can finalise a temporary Scalar while native code still reads it (its pull requests 1434 and 1496), and even
/// <c>a + b</c> makes one. The Scalars here live as long as the process. A test follows every call into TorchSharp and fails
/// if any other place can make one.
/// </remarks>
internal static class TensorMath
{
    private static readonly ConcurrentDictionary<double, Scalar> Constants = new();

    /// <summary>A Scalar that is never finalised. For a value that changes from step to step, use <see cref="Number"/>.</summary>
    public static Scalar Constant(double value) => Constants.GetOrAdd(value, Immortal);

    /// <summary>A tensor of no dimensions, owned by the current dispose scope.</summary>
    public static Tensor Number(double value) => FromArray([(float)value]);

    public static Tensor FromArray(float[] values, params long[] shape) => tensor(values).reshape(shape).clone();

    public static float[] ToArray(this Tensor x)
    {
        using Tensor values = x.detach().cpu().contiguous().alias();
        return values.dtype == ScalarType.Float32
            ? MemoryMarshal.Cast<byte, float>(values.bytes).ToArray()
            : throw new ArgumentException($"the tensor holds {values.dtype}, not floats");
    }

    /// <summary>The memory of one picture of a contiguous batch of floats on the CPU.</summary>
    public static Span<float> Slice(this Tensor batch, int index)
    {
        Span<float> all = MemoryMarshal.Cast<byte, float>(batch.bytes);
        int each = all.Length / (int)batch.shape[0];
        return all.Slice(index * each, each);
    }

    public static Tensor Plus(this Tensor x, Tensor other) => x.add(other, Constant(1));

    public static Tensor Plus(this Tensor x, double constant) => x.add(Constant(constant), Constant(1));

    public static Tensor Times(this Tensor x, double constant) => x.mul(Constant(constant));

    /// <summary>Clamps to ±bound.</summary>
    public static Tensor Clamp(this Tensor x, double bound) => x.clamp(Constant(-bound), Constant(bound));

    public static Tensor AtLeast(this Tensor x, double floor) => x.clamp_min(Constant(floor));

    /// <summary>
    /// The straight-through estimator: the value of <paramref name="forward"/> with the gradient of <paramref name="x"/>.
    /// </summary>
    public static Tensor StraightThrough(this Tensor x, Tensor forward) => x.Plus((forward - x).detach());

    /// <summary>An exponential moving average, in place: x ← keep·x + (1 − keep)·target.</summary>
    public static void MovingAverage(this Tensor x, Tensor target, double keep) =>
        x.mul_(Constant(keep)).add_(target, Constant(1 - keep));

    private static Scalar Immortal(double value) => value.ToScalar();
}
