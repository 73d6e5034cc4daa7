using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Radio.Pictures;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using Xunit.Abstractions;
using static TorchSharp.torch;

namespace RobustNtc.Tests.Codec;

/// <summary>The shipped weights on the kernels, against the same weights in TorchSharp with nothing rounded.</summary>
public class ShippedKernelTests(ITestOutputHelper output)
{
    private const int Bits = 250_000,
        Target = 8;

    private static readonly Model Model = Model.RealTime;

    [SkippableFact]
    public void Speed_costs_under_a_tenth_of_a_decibel_on_Kodak()
    {
        Picture[] pictures = [.. PictureFolder.List(Shared.Need("data/kodak")).Select(PictureFile.Load)];
        TorchRuntime.Start(threads: 1);
        using var noGradient = no_grad();
        using LappedNetwork network = Import();
        double fast = pictures.Average(OnKernels),
            reference = pictures.Average(picture => InTorch(network, picture));
        output.WriteLine($"kernels {fast:F4} dB, TorchSharp {reference:F4} dB");
        Assert.InRange(reference, 30, 40);
        Assert.InRange(reference - fast, -0.1, 0.1);
    }

    /// <summary>An exported weight is start + scale · trained, so exports at 0 and at 1 give the way back.</summary>
    private static LappedNetwork Import()
    {
        using FileStream file = File.OpenRead(Path.Combine(Shared.Repository, "models", "realtime.rntc"));
        var shipped = TensorArchive.Read(file, Model.Kind, Model.FormatVersion);
        var network = new LappedNetwork(LappedShape.Read(shipped), [.. Enumerable.Repeat(1f, BlockDct.Coefficients)], seed: 1);
        TensorArchive[] at =
        [
            .. ((int[])[0, 1]).Select(value =>
            {
                var export = new TensorArchive("model", 1);
                network.Parameters.Trainable.ToList().ForEach(p => p.Value.fill_(TensorMath.Constant(value)));
                network.Export(export);
                return export;
            }),
        ];
        foreach (Parameter p in network.Parameters.Trainable.Where(p => shipped.Arrays.ContainsKey(p.Name)))
        {
            float[] zero = at[0].Array(p.Name).Values,
                one = at[1].Array(p.Name).Values;
            p.Value.copy_(
                TensorMath.FromArray(
                    [.. shipped.Array(p.Name).Values.Select((w, i) => (w - zero[i]) / (one[i] - zero[i]))],
                    p.Value.shape
                )
            );
        }

        double tanh = shipped.Array(SigmaLevels.ArrayName).Values[(int)SigmaLevels.Origin] / LappedHyperprior.SigmaMax;
        network
            .Parameters.Trainable.Single(p => p.Name == "scale.log_beta")
            .Value.fill_(TensorMath.Constant(Math.Log(Math.Log(2) / Math.Atanh(tanh))));
        return network;
    }

    private static double OnKernels(Picture picture)
    {
        using AnalysedPicture analysed = Model.Ntc.Analyse(picture);
        using LatentEstimate estimate = Quantise(analysed.Latents.Span, analysed.Prior);
        return Model.Ntc.Transforms.Synthesise(estimate, analysed.Prior, picture.Width, picture.Height).PsnrDb(picture);
    }

    private static double InTorch(LappedNetwork network, Picture picture)
    {
        using var scope = NewDisposeScope();
        Tensor y = network.Analyse(BlockTensors.From([picture]));
        var (mean, sigma) = network.Hyperprior.HyperSynthesise(network.Hyperprior.Analyse(y).round());
        using Prior table = Model.Ntc.DecodeSide([], 1, 1),
            prior = new((int)y.numel(), table.Sigmas);
        float[] between = [.. table.Sigmas.Zip(table.Sigmas.Skip(1), (a, b) => MathF.Sqrt(a * b))];
        mean.ToArray().CopyTo(prior.Means.Span);
        Array
            .ConvertAll(sigma.ToArray(), s => Array.BinarySearch(between, s) is var i && i < 0 ? (byte)~i : (byte)i)
            .CopyTo(prior.Levels.Span);
        using LatentEstimate estimate = Quantise(y.ToArray(), prior);
        Tensor blocks = network.Synthesise(
            TensorMath.FromArray(estimate.Values.Span.ToArray(), y.shape),
            mean,
            TensorMath.FromArray(estimate.Deviations.Span.ToArray(), y.shape)
        );
        return BlockTensors.ToPicture(blocks, picture.Width, picture.Height).PsnrDb(picture);
    }

    /// <summary>The same number of bits either way, with no errors.</summary>
    private static LatentEstimate Quantise(ReadOnlySpan<float> latents, Prior prior)
    {
        using var quantiser = new LatentQuantiser(
            Model.Ntc.Library,
            prior,
            new BitAllocator(Model.Ntc.Library, prior.Sigmas, prior.Histogram()).Allocate(default, Target, Bits)
        );
        var (bits, estimate) = (new byte[(Bits / 8) + 16], new LatentEstimate(prior));
        quantiser.Quantise(latents, bits);
        quantiser.Dequantise(bits, estimate);
        return estimate;
    }
}
