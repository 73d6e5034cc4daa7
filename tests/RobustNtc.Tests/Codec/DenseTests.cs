using System.Numerics.Tensors;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Tests.Codec;

/// <summary>A processor uses one kernel, so these run both, against sums in doubles.</summary>
public class DenseTests
{
    private const int Outputs = 48;

    [SkippableTheory]
    [InlineData(8, 1, 1f)]
    [InlineData(72, 7, 1e-3f)]
    [InlineData(1536, 13, 1e4f)]
    public void Both_kernels_are_close_to_the_true_sums(int inputs, int positions, float size)
    {
        var random = new Random(inputs);
        float[] Noise(int count, float scale) =>
            [.. Enumerable.Range(0, count).Select(_ => (random.NextSingle() - 0.5f) * scale)];
        var (weights, bias, x) = (Noise(inputs * Outputs, 1), Noise(Outputs, size), Noise(positions * inputs, size));

        // The largest sum that there can be, and the smallest input.
        Column(weights, 0).Select(weight => weight * size).ToArray().CopyTo(x, 0);
        x = [.. x, .. new float[inputs]];
        foreach (Dense layer in Kernels(weights, bias, exact: false))
        {
            var y = new float[(positions + 1) * Outputs];
            layer.Apply(x, y);
            Assert.All(y, (value, i) =>
            {
                float[] row = x.Chunk(inputs).ElementAt(i / Outputs),
                    column = Column(weights, i % Outputs);
                double lengths = TensorPrimitives.Norm<float>(row) * TensorPrimitives.Norm<float>(column);
                Assert.Equal(Dot(row, column) + bias[i % Outputs], value, (1e-4 * lengths) + (1e-6 * size));
            });
        }
    }

    [SkippableTheory]
    [InlineData(48, 16)]
    [InlineData(112, 80)]
    [InlineData(320, 96)]
    public void Bytes_are_close_and_cannot_overflow(int inputs, int outputs)
    {
        Skip.IfNot(ByteDense.IsSupported, "the 8-bit kernel needs AVX2");
        var random = new Random(inputs);
        float[] Noise(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextSingle() - 0.5f)];
        var (weights, bias) = (Noise(inputs * outputs), Noise(outputs));

        // After the noise come the inputs that give the first output's two sums their largest values, one spike, and zeros.
        float[] worst = [.. weights.Chunk(outputs).Select(row => row[0])],
            x =

            [
                .. Noise(50 * inputs),
                .. worst.Select((value, i) => i / 2 % 2 == 0 ? value : 0),
                .. worst.Select((value, i) => i / 2 % 2 == 1 ? -value : 0),
                .. worst.Select((_, i) => i == 5 ? 1000f : 0),
                .. new float[inputs],
            ],
            exact = Noise(54 * outputs),
            rounded = [.. exact];
        new FloatDense(weights, bias).Apply(x, exact, Finish.Add | Finish.Relu);
        new ByteDense(weights, bias).Apply(x, rounded, Finish.Add | Finish.Relu);
        float[] norms = [.. x.Chunk(inputs).Select(row => TensorPrimitives.Norm<float>(row))];
        double bound = 0.012 * TensorPrimitives.Norm<float>(worst);
        Assert.All(rounded, (value, i) => Assert.Equal(exact[i], value, 1e-6 + (bound * norms[i / outputs])));
    }

    [SkippableTheory]
    [InlineData(64, 0.001f)]
    [InlineData(192, 0.3f)]
    [InlineData(2048, 5f)]
    public void In_fixed_point_neither_kernel_rounds(int inputs, float size)
    {
        var random = new Random(inputs);
        float[] Noise(int count) => [.. Enumerable.Range(0, count).Select(_ => size * MathF.Pow(random.NextSingle() - 0.5f, 3))];
        var model = new TensorArchive("model", 1);
        model.Arrays["scale.test.weight"] = new NamedArray([inputs, Outputs], Noise(inputs * Outputs));
        model.Arrays["scale.test.bias"] = NamedArray.Vector(Noise(Outputs));
        FixedPoint.RoundLayers(model);
        var (weights, bias) = (model.Arrays["scale.test.weight"].Values, model.Arrays["scale.test.bias"].Values);
        float[] x =
        [
            .. Column(weights, 0).Select(weight => MathF.CopySign(FixedPoint.Bound, weight)),
            .. Enumerable.Range(0, 8 * inputs).Select(_ => random.Next(-2048, 2049) / FixedPoint.StepsPerUnit),
        ];
        double[] expected = [.. x.Chunk(inputs).SelectMany(row => bias.Select((b, i) => Dot(row, Column(weights, i)) + b))];
        foreach (Dense layer in Kernels(weights, bias, exact: true))
        {
            var y = new float[expected.Length];
            layer.Apply(x, y);
            Assert.Equal(expected, y.Select(value => (double)value));
        }
    }

    [SkippableTheory]
    [InlineData(16)]
    [InlineData(32)]
    [InlineData(48)]
    [InlineData(80)]
    public void Every_tile_gives_its_rows_and_writes_no_others(int outputs)
    {
        // Small whole numbers, which neither kernel rounds.
        const int Inputs = 8,
            MaxPositions = 20;
        var random = new Random(outputs);
        float[] Noise(int count) => [.. Enumerable.Range(0, count).Select(_ => (float)random.Next(-9, 10))];
        var (weights, bias) = (Noise(Inputs * outputs), Noise(outputs));
        var (x, before) = (Noise(MaxPositions * Inputs), Noise(MaxPositions * outputs));
        float Sum(int row, int output) =>
            bias[output] + Enumerable.Range(0, Inputs).Sum(i => x[(row * Inputs) + i] * weights[(i * outputs) + output]);
        float[] after = [.. before.Select((old, i) => Math.Max(0, old + Sum(i / outputs, i % outputs)))];
        foreach (Dense layer in Kernels(weights, bias, exact: true))
        {
            for (int positions = 0; positions <= MaxPositions; positions++)
            {
                float[] y = [.. before];
                layer.Apply(x.AsSpan(0, positions * Inputs), y, Finish.Add | Finish.Relu);
                Assert.Equal([.. after[..(positions * outputs)], .. before[(positions * outputs)..]], y);
            }
        }
    }

    private static IEnumerable<Dense> Kernels(float[] weights, float[] bias, bool exact)
    {
        yield return new FloatDense(weights, bias);
        Skip.IfNot(ShortDense.IsSupported, "the 16-bit kernel needs AVX2");
        yield return new ShortDense(weights, bias, exact ? InputScale.Exact : InputScale.Dynamic);
    }

    private static float[] Column(float[] weights, int output) => [.. weights.Skip(output).Chunk(Outputs).Select(row => row[0])];

    private static double Dot(float[] a, float[] b) => a.Zip(b, (x, y) => (double)x * y).Sum();
}
