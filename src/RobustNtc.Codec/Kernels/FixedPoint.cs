using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Kernels;

/// <summary>Exact integer arithmetic on the floating-point units, for the layers that choose σ.</summary>
/// <remarks>
/// Activations are multiples of 2⁻⁶ within ±32, and each output's weights are multiples of one power of two. Every product
/// and partial sum is then a whole number of units below 2²⁴, which a float holds exactly. No operation rounds, so the order
/// of the sum, the vector width and fused multiply-add cannot change the result.
/// </remarks>
internal static class FixedPoint
{
    public const float Bound = 32;
    public const float StepsPerUnit = 64;

    /// <summary>Whether a layer of this name lies between z and σ.</summary>
    public static bool Covers(string layer) => layer.StartsWith("scale.", StringComparison.Ordinal);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> Round(Vector512<float> x) =>
        Vector512.Round(Vector512.ClampNative(x, Vector512.Create(-Bound), Vector512.Create(Bound)) * StepsPerUnit)
        * (1 / StepsPerUnit);

    /// <summary>Rounds, in place, the weights of every layer between z and σ.</summary>
    public static void RoundLayers(TensorArchive model)
    {
        foreach (var (weights, bias) in Layers(model))
        {
            for (int output = 0; output < bias.Length; output++)
            {
                // The headroom covers what the rounding itself adds.
                double step = FinestStep(weights, bias, output, headroom: 1.1);
                for (int i = output; i < weights.Length; i += bias.Length)
                {
                    weights[i] = (float)(Half)(Math.Round(weights[i] / step) * step);
                }

                bias[output] = (float)(Math.Round(bias[output] / step) * step);
            }
        }
    }

    /// <summary>Refuses a model in which the arithmetic of a layer between z and σ could round.</summary>
    public static void CheckLayers(TensorArchive model)
    {
        foreach (var (weights, bias) in Layers(model))
        {
            for (int output = 0; output < bias.Length; output++)
            {
                double step = FinestStep(weights, bias, output, headroom: 1);
                bool exact = double.IsInteger(bias[output] / step);
                for (int i = output; i < weights.Length; i += bias.Length)
                {
                    exact &= double.IsInteger(weights[i] / step);
                }

                if (!exact)
                {
                    throw new InvalidDataException("its hyperprior is not in fixed point, so two processors could disagree");
                }
            }
        }
    }

    private static IEnumerable<(float[] Weights, float[] Bias)> Layers(TensorArchive model) =>
        from entry in model.Arrays
        where Covers(entry.Key) && entry.Key.EndsWith(".weight", StringComparison.Ordinal)
        let bias = model.Arrays.GetValueOrDefault($"{entry.Key[..^"weight".Length]}bias")
        select (entry.Value.Values, bias?.Values ?? new float[entry.Value.Shape[^1]]);

    /// <summary>The finest weight step, a power of two, at which an output's largest possible sum stays exact.</summary>
    /// <remarks>
    /// That sum is Bound·(1 + Σ|w|) + |bias|, where the 1 is a residual connection. It is counted in units of step /
    /// StepsPerUnit, and must stay below 2²⁴.
    /// </remarks>
    private static double FinestStep(float[] weights, float[] bias, int output, double headroom)
    {
        double largest = Bound + Math.Abs(bias[output]);
        for (int i = output; i < weights.Length; i += bias.Length)
        {
            largest += Math.Abs(weights[i]) * Bound;
        }

        return Math.ScaleB(1, Math.ILogB(largest * headroom * StepsPerUnit) + 1 - 24);
    }
}
