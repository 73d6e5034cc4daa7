using RobustNtc.Codec;
using RobustNtc.Torch.Baselines;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Tests.Codec;

/// <summary>The training kernels against libtorch's own operations and its automatic differentiation.</summary>
public class FusedTests
{
    [Fact]
    public void A_matrix_product_is_right_at_any_size_and_transposed()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 100; trial++)
        {
            using var scope = NewDisposeScope();
            long rows = random.Next(1, 20),
                depth = random.Next(1, 300),
                columns = random.Next(1, 140);
            Tensor a = trial % 2 == 0 ? Noise(trial, 2, rows, depth) : Noise(trial, 2, depth, rows).mT,
                b = Noise(trial + 100, 2, depth, columns);
            AssertClose(a.bmm(b).ToArray(), a.Product(b).ToArray(), "the product");
        }
    }

    [Theory]
    [InlineData(64, 8, 16, 24, true, 1)]
    [InlineData(64, 8, 8, 16, true, 2)]
    [InlineData(64, 8, 8, 8, false, 1)]
    [InlineData(192, 6, 12, 18, true, 2)]
    public void A_Swin_block_has_libtorchs_output_and_gradients(
        int width,
        int window,
        int rows,
        int columns,
        bool shifted,
        int cores
    ) =>
        Compare(
            parameters =>
                new SwinBlock(parameters, "block", width, window, shifted ? Windowing.Shifted : Windowing.Aligned).Forward,
            [2, rows, columns, width],
            cores
        );

    [Fact]
    public void So_has_the_hyperprior_where_its_input_is_used_twice() =>
        Compare(
            parameters =>
            {
                var hyperprior = new ConvolutionalHyperprior(parameters, SwinShape.Presets[0]);
                return y =>
                {
                    var (mean, raw) = hyperprior.HyperSynthesise(hyperprior.Analyse(y));
                    return (y - mean) * raw.tanh();
                };
            },
            [9, 8, 12, 64],
            cores: 2
        );

    [Theory]
    [InlineData(double.PositiveInfinity)]
    [InlineData(1.5)]
    public void So_have_residual_blocks_with_or_without_a_bound(double bound) =>
        Compare(parameters => new ResidualStack(parameters, "stack", 48, 2, bound).Forward, [3, 9, 13, 48], cores: 2);

    [Fact]
    public void So_has_the_denoiser() => Compare(parameters => new Denoiser(parameters, 24).Forward, [700], cores: 2);

    /// <summary>Runs a layer both ways, with every weight moved off its initial value, under a random linear loss.</summary>
    internal static void Compare(Func<ParameterSet, Func<Tensor, Tensor>> build, long[] inputShape, int cores)
    {
        using var scope = NewDisposeScope();
        using var parameters = new ParameterSet(seed: 1);
        Func<Tensor, Tensor> layer = build(parameters);
        Tensor input = parameters.Normal("input", 1, inputShape);
        using (no_grad())
        {
            foreach (var (i, parameter) in parameters.Trainable.Index())
            {
                parameter.Value.sub_(Noise(i, parameter.Value.shape).Times(0.03));
            }
        }

        float[] output = [];
        Loss().backward();
        float[] expected = output;
        float[][] gradients = [.. parameters.Trainable.Select(TakeGradient)];

        // Rounding to integers moves a few ReLUs across zero, and each of those changes a gradient outright.
        foreach (var (gemm, tolerance) in new[] { (Gemm.Exact, 1e-8), (Gemm.Fast, 1e-3) })
        {
            Cores.Limit(cores, () => parameters.Tape.Differentiate(Loss, gemm));
            AssertClose(expected, output, "the output", Math.Min(tolerance, 1e-6));
            foreach (var (parameter, gradient) in parameters.Trainable.Zip(gradients))
            {
                AssertClose(gradient, TakeGradient(parameter), parameter.Name, tolerance);
            }
        }

        AssertClose(expected, TorchRuntime.Infer(() => layer(input).ToArray()), "the output without gradients");

        Tensor Loss()
        {
            Tensor y = layer(input);
            output = y.ToArray();
            return (y * Noise(99, y.shape)).sum();
        }

        static float[] TakeGradient(Parameter parameter)
        {
            float[] gradient = parameter.Value.grad()!.ToArray();
            parameter.Value.grad()!.zero_();
            return gradient;
        }
    }

    private static Tensor Noise(int seed, params long[] shape)
    {
        using var generator = new Generator((ulong)seed);
        return randn(shape, generator: generator);
    }

    private static void AssertClose(float[] expected, float[] actual, string what, double tolerance = 1e-8)
    {
        Assert.Equal(expected.Length, actual.Length);
        double error = expected.Zip(actual, (a, b) => Math.Pow(a - b, 2)).Sum() / expected.Sum(a => (double)a * a);
        Assert.True(error < tolerance, $"{what} has a relative squared error of {error}");
    }
}
