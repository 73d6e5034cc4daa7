using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Radio.Pictures;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Tests.Codec;

public class KernelTests
{
    [Fact]
    public void Every_level_finds_its_sigma_and_is_counted()
    {
        float[] sigmas = [.. Enumerable.Range(0, SigmaLevels.Count).Select(level => 0.5f + level)];
        using var prior = new Prior(3 * SigmaLevels.Count, sigmas);
        for (int i = 0; i < prior.Count; i++)
        {
            prior.Levels.Span[i] = (byte)(37 * i % SigmaLevels.Count);
        }

        var found = new float[prior.Count - 5];
        SigmaLevels.LookUp(prior.Levels.Span[5..], sigmas, found);
        Assert.Equal(prior.Levels.Span[5..].ToArray().Select(level => sigmas[level]), found);
        Assert.All(prior.Histogram(), count => Assert.Equal(3, count));
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(70, 45)]
    [InlineData(400, 300)]
    public void The_kernels_give_what_TorchSharp_gives(int width, int height)
    {
        TorchRuntime.Start(threads: 1);
        using var scope = NewDisposeScope();
        using var noGradient = no_grad();
        using var network = new LappedNetwork(new LappedShape(), [.. Enumerable.Repeat(20f, BlockDct.Coefficients)], seed: 1);
        using var random = new Generator(1);
        foreach (Parameter parameter in network.Parameters.Trainable)
        {
            parameter.Value.add_(randn(parameter.Value.shape, generator: random).Times(0.02), TensorMath.Constant(1));
        }

        var archive = new TensorArchive("model", 1);
        network.Export(archive);
        var kernels = new LappedTransforms(TensorArchive.Read(new MemoryStream(archive.ToBytes()), "model", 1));
        Picture picture = TestCard.Draw(width, height);
        int rows = BlockDct.LatentCount(height),
            columns = BlockDct.LatentCount(width);
        Tensor Plane(Rented<float> values, int scale) =>
            TensorMath.FromArray(values.Span.ToArray(), 1, rows / scale, columns / scale, -1);

        using Rented<float> y = kernels.Analyse(picture),
            z = kernels.HyperAnalyse(y, width, height);
        SideCoder.Round(z.Span);
        Close(network.Analyse(BlockTensors.From([picture])), y.Span.ToArray(), 0.15);
        Close(network.Hyperprior.Analyse(Plane(y, 1)), z.Span.ToArray(), 0.53);

        using Prior prior = kernels.HyperSynthesise(z, width, height);
        var (mean, sigma) = network.Hyperprior.HyperSynthesise(Plane(z, 2));
        Close(mean, prior.Means.Span.ToArray(), 0.6);
        Close(sigma.log(), [.. prior.Levels.Span.ToArray().Select(level => MathF.Log(prior.Sigmas[level]))], 0.12);

        using var estimate = new LatentEstimate(prior);
        y.Span.CopyTo(estimate.Values.Span);
        estimate
            .Deviations.Span.ToArray()
            .Index()
            .ToList()
            .ForEach(deviation => estimate.Deviations.Span[deviation.Index] = Math.Min(2, deviation.Item / 20));
        Picture reconstruction = BlockTensors.ToPicture(
            network.Synthesise(Plane(y, 1), Plane(prior.Means, 1), Plane(estimate.Deviations, 1)),
            width,
            height
        );
        Assert.InRange(kernels.Synthesise(estimate, prior, width, height).PsnrDb(reconstruction), 52, 100);
    }

    [Fact]
    public void PSNR_is_over_every_byte()
    {
        byte[] a = new byte[3 * 301 * 97],
            b = new byte[a.Length];
        new Random(1).NextBytes(a);
        Assert.Equal(
            10 * Math.Log10(255 * 255 / a.Average(value => value * value)),
            new Picture(301, 97, a).PsnrDb(new Picture(301, 97, b)),
            9
        );
    }

    private static void Close(Tensor expected, float[] actual, double tolerance) =>
        Assert.InRange(expected.ToArray().Zip(actual, (a, b) => float.IsNaN(a - b) ? 1e9 : Math.Abs(a - b)).Max(), 0, tolerance);
}
