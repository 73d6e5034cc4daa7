using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Tests.Phy;

public class SpreadingTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(31)]
    [InlineData(1000)]
    [InlineData(9001)]
    public void It_keeps_the_power_and_comes_back_without_noise(int count)
    {
        var random = new Random(count);
        float[] values = [.. Enumerable.Range(0, count).Select(_ => (float)Normal.Sample(random, 0, 1))],
            sent = [.. values];
        var spreading = new Spreading(count);
        spreading.Spread(sent);
        Assert.Equal(1, TensorPrimitives.Norm<float>(sent) / TensorPrimitives.Norm<float>(values), 1e-4);
        spreading.Despread(sent, Array.ConvertAll(values, _ => 1e-6f), Array.ConvertAll(values, _ => 1f));
        Assert.InRange(TensorPrimitives.Distance<float>(sent, values), 0, 0.02);
    }

    [Fact]
    public void In_fading_it_comes_near_the_exact_linear_MMSE_and_knows_its_own_error()
    {
        const int Count = 512;
        var random = new Random(1);
        var spreading = new Spreading(Count);
        float[] powers = [.. Enumerable.Range(0, Count).Select(i => 60f / (i + 10) * 60 / (i + 60))];
        float[] noise = [.. powers.Select(_ => 0.03f / (float)Exponential.Sample(random, 1))];

        // The error's covariance is (P⁻¹ + Hᵀ·N⁻¹·H)⁻¹, with H found by spreading each unit vector.
        var transform = Matrix<double>.Build.DenseOfColumns(
            Enumerable
                .Range(0, Count)
                .Select(i =>
                {
                    var unit = new float[Count];
                    unit[i] = 1;
                    spreading.Spread(unit);
                    return unit.Select((value, k) => value / Math.Sqrt(noise[k]));
                })
        );
        double exact = (
            transform.TransposeThisAndMultiply(transform) + Matrix<double>.Build.DenseDiagonal(Count, Count, i => 1 / powers[i])
        )
            .Inverse()
            .Trace();

        double error = 0,
            expected = 0;
        const int Trials = 60;
        for (int trial = 0; trial < Trials; trial++)
        {
            float[] values = [.. powers.Select(power => (float)Normal.Sample(random, 0, Math.Sqrt(power)))],
                heard = [.. values],
                left = [.. noise];
            spreading.Spread(heard);
            heard = [.. heard.Select((value, i) => value + (float)Normal.Sample(random, 0, Math.Sqrt(noise[i])))];
            spreading.Despread(heard, left, powers);
            error +=
                values.Select((value, i) => Math.Pow(value - (heard[i] * powers[i] / (powers[i] + left[i])), 2)).Sum() / Trials;
            expected += powers.Select((power, i) => power * left[i] / (power + left[i])).Sum() / Trials;
        }

        Assert.InRange(error / exact, 0.95, 1.1);
        Assert.InRange(error / expected, 0.9, 1.1);
    }
}
