using System.Numerics;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Codec.Quantisation;

/// <summary>A quantiser's mean squared error for N(0, 1) at any bit error rate ε, not only the one that it was designed for.</summary>
/// <remarks>
/// The error is 1 + Σᵢⱼ P(j | i)·(mᵢ·ŷⱼ² − 2μᵢ·ŷⱼ), where cell i has the mass mᵢ and the first moment μᵢ. The Walsh–Hadamard transform
/// makes the binary symmetric channel diagonal, with (1 − 2ε)ᵏ at an index of k set bits. So the error is a polynomial in 1 − 2ε.
/// </remarks>
internal sealed class ChannelDistortion
{
    private readonly double[] _coefficients;

    /// <param name="levels">What each received codeword decodes to.</param>
    /// <param name="designRate">The bit error rate for which the encoder's cells are chosen.</param>
    public ChannelDistortion(ReadOnlySpan<float> levels, double designRate)
    {
        double[] values = Array.ConvertAll(levels.ToArray(), level => (double)level),
            squares = Array.ConvertAll(values, level => level * level),
            masses = new double[levels.Length],
            moments = new double[levels.Length];
        var (codewords, starts) = Quantiser.Partition(values, designRate);
        for (int cell = 0; cell < codewords.Length; cell++)
        {
            double end = cell + 1 < starts.Length ? starts[cell + 1] : double.PositiveInfinity;
            masses[codewords[cell]] = Normal.CDF(0, 1, end) - Normal.CDF(0, 1, starts[cell]);
            moments[codewords[cell]] = Normal.PDF(0, 1, starts[cell]) - Normal.PDF(0, 1, end);
        }

        Array.ForEach([values, squares, masses, moments], WalshHadamard);
        _coefficients = new double[BitOperations.Log2((uint)levels.Length) + 1];
        _coefficients[0] = 1;
        for (int i = 0; i < levels.Length; i++)
        {
            _coefficients[BitOperations.PopCount((uint)i)] +=
                ((masses[i] * squares[i]) - (2 * moments[i] * values[i])) / levels.Length;
        }
    }

    public double At(double bitErrorRate) => MathNet.Numerics.Polynomial.Evaluate(1 - (2 * bitErrorRate), _coefficients);

    private static void WalshHadamard(double[] values)
    {
        for (int bit = 1; bit < values.Length; bit *= 2)
        {
            // Every index in which this bit is 0.
            for (int i = 0; i < values.Length; i = (i + bit + 1) & ~bit)
            {
                (values[i], values[i + bit]) = (values[i] + values[i + bit], values[i] - values[i + bit]);
            }
        }
    }
}
