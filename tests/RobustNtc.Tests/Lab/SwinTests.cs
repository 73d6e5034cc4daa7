using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Lab.Data;
using RobustNtc.Lab.Training;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using Xunit.Abstractions;
using static TorchSharp.torch;

namespace RobustNtc.Tests.Lab;

public class SwinTests(ITestOutputHelper output) : Tool
{
    [Theory]
    [InlineData(false, 5, 5, 4, 7, 4, 7)]
    [InlineData(true, 5, 5, 2, 5, 2, 5)]
    [InlineData(true, 0, 11, 0, 1, 10, 11)]
    public void A_token_reaches_its_window_and_never_across_the_edge(
        bool shifted,
        int row,
        int column,
        int top,
        int bottom,
        int left,
        int right
    )
    {
        TorchRuntime.Start(threads: 1);
        using var scope = NewDisposeScope();
        using var parameters = new ParameterSet(seed: 1);
        using var random = new Generator(1);
        var block = new SwinBlock(parameters, "block", 16, 4, shifted ? Windowing.Shifted : Windowing.Aligned);
        Tensor x = randn([1, 12, 12, 16], generator: random);
        float[] moved = x.ToArray();
        moved[16 * ((12 * row) + column)] += 5;
        float[] change = (block.Forward(TensorMath.FromArray(moved, x.shape)) - block.Forward(x)).abs().sum(3).ToArray();
        Assert.All(change, (size, i) =>
            Assert.Equal(i / 12 >= top && i / 12 <= bottom && i % 12 >= left && i % 12 <= right, size > 1e-6)
        );
    }

    [SkippableFact]
    public void The_link_gives_the_picture_that_training_promised()
    {
        Picture[] pictures = [.. BinaryDataSet.FindTraining(Shared.Need("data/cifar10"), 32).Validation];
        var link = new LoopbackLink
        {
            Model = ShippedModels.Load(ShippedModels.Fine),
            Sending = new() { Quality = 65 },
        };

        // Under the Gaussian proxy these reach 28.64 dB, and distortion matching is to do no worse.
        Assert.InRange(link.Send(pictures.Chunk(16).Select(Picture.Stack)).Average(delivery => delivery.PsnrDb), 28.5, 30);
    }

    [Fact]
    public void A_preset_trains_and_runs_through_the_link_on_both_grids_and_on_another_processor()
    {
        Picture card = TestCard.Draw(32, 32);
        byte[] record = [7, .. Enumerable.Range(0, 3072).Select(i => card.Rgb[(3 * (i % 1024)) + (i / 1024)])];
        File.WriteAllBytes(
            Path.Combine(Directory.CreateDirectory(At("cifar")).FullName, "data_batch_1.bin"),
            [.. record, .. record, .. record]
        );
        PictureFile.Save(card, At("card.png"));
        Assert.Equal(100, BinaryDataSet.FindTraining(At("cifar"), 32).Validation[0].PsnrDb(card));

        Run("train ~cifar --preset cifar10 --lambda-y 16 --batch 1 --steps 80 --threads 1 --out ~run").Finished();
        Assert.All(["air", "paper"], grid =>
            Assert.InRange(Run($"loopback ~card.png --model ~run/model.rntc --grid {grid}").Finished().Psnr, 16, 50)
        );
        Assert.Equal(
            1,
            Shell(
                    """
                    rntc tx card.png --model run/model.rntc --iq-out - |
                    DOTNET_EnableHWIntrinsic=0 ATEN_CPU_CAPABILITY=default rntc rx --iq-in - --model run/model.rntc --report report.json
                    """
                )
                .Finished()
                .Received
        );

        PictureFile.Save(Picture.Flat(2000, 1000, 0), At("large.png"));
        Run("loopback ~large.png --model ~run/model.rntc").Refused(2, "past this model's limit");
        Run("train ~cifar --preset stl10 --out ~run").Refused(2, "it was trained as 'swin cifar10");
        File.WriteAllBytes(At("cifar/data_batch_1.bin"), record[..^1]);
        Run("train ~cifar --preset cifar10 --out ~other").Refused(2, "data_batch_1.bin: it is truncated");
    }

    [Fact]
    public void The_STL_network_starts_with_the_transforms_of_a_CIFAR_model()
    {
        TorchRuntime.Start(threads: 1);
        using var scope = NewDisposeScope();
        SwinShape shape = SwinShape.Presets.Single(preset => preset.Name == "stl10");
        using var parameters = new ParameterSet(seed: 1);
        var network = new SwinNetwork(shape, parameters);
        Picture card = TestCard.Draw(96, 96);
        double PsnrDb() =>
            TorchRuntime.Infer(() =>
                card.PsnrDb(
                    shape.ToPicture(network.Transform.Synthesise(network.Transform.Analyse(shape.ToPixels(card))), 96, 96)
                )
            );
        double before = PsnrDb();
        network.WarmStart(ShippedModels.Load(ShippedModels.Fine).Archive);
        output.WriteLine($"{before} {PsnrDb()}");
        Assert.InRange(PsnrDb(), before + 5, 100);
        Run("train ~nowhere --preset kodak --from cifar10-128").Refused(2, "a cifar10 model cannot start a kodak one");
        Run("train ~nowhere --preset cifar10 --from realtime").Refused(2, "is of the kind 'lapped'");
        Run("train ~nowhere --preset cifar10 --sigma-max 1000").Refused(2, "σ_max");
    }

    [SkippableTheory]
    [InlineData("stl10")]
    [InlineData("kodak")]
    public void A_large_preset_overfits_one_batch(string preset)
    {
        Skip.If(Environment.GetEnvironmentVariable("RNTC_SLOW_TESTS") is null, "takes minutes: set RNTC_SLOW_TESTS=1");
        TorchRuntime.Start(threads: 1);
        SwinShape shape = SwinShape.Presets.Single(trained => trained.Name == preset);
        var settings = new TrainingSettings
        {
            Swin = shape,
            Batch = 1,
            Steps = 100,
            CropSide = shape.Padded(1),
        };
        using var objective = new ProxyObjective(
            new OnePicture(TestCard.Draw(settings.CropSide, settings.CropSide)),
            settings,
            shape
        );
        using var trainer = new Trainer(objective, settings, Out("checkpoint"));
        Validation before = objective.Validate();
        trainer.Run(50, _ => { }, default);
        output.WriteLine($"{before}\n{trainer.Curve}");
        Assert.InRange(objective.Validate().PsnrDb, Math.Max(25, before.PsnrDb + 10), 100);
    }

    private sealed class OnePicture(Picture picture) : ITrainingSet
    {
        public int TrainingPictures => 1;

        public IReadOnlyList<Picture> Validation => [picture];

        public Picture Crop(int side, Random random) => picture;
    }
}
