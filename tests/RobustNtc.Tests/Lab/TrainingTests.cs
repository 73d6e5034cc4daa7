using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Lab.Data;
using RobustNtc.Lab.Training;
using RobustNtc.Radio.Pictures;
using RobustNtc.Torch.Tensors;

namespace RobustNtc.Tests.Lab;

public class TrainingTests : Tool
{
    private static readonly TrainingSettings Small = new()
    {
        Shape = new LappedShape(64, 16, 1, 16, 16),
        Steps = 30,
        Batch = 2,
        CropSide = 64,
    };

    public TrainingTests() =>
        Enumerable.Range(0, 3).ToList().ForEach(i => PictureFile.Save(TestCard.Draw(96 + (8 * i), 80), At($"photos/{i}.png")));

    [Fact]
    public void It_learns_and_a_resumed_run_ends_on_the_same_weights()
    {
        List<TrainingProgress> straight = Train("a", Small, stopAt: -1);
        Assert.Equal(13, Train("b", Small, stopAt: 12).Count);
        Assert.Equal(17, Train("b", Small, stopAt: -1).Count);
        Assert.Equal(File.ReadAllBytes(At("a")), File.ReadAllBytes(At("b")));
        Assert.InRange(straight[^1].Validation.PsnrDb - straight[9].Validation.PsnrDb, 0.1, 50);
    }

    [Fact]
    public void A_model_that_is_grown_starts_where_it_was()
    {
        TorchRuntime.Start(threads: 1);
        LappedShape shape = LappedShape.Read(Model.RealTime.Archive);
        var photos = new PhotoSet(At("photos"), 64, Assert.Fail, default);
        using var same = new LappedObjective(photos, Small with { Shape = shape, Start = Model.RealTime.Archive }, null);
        using var grown = new LappedObjective(
            photos,
            Small with
            {
                Shape = shape with { Width = shape.Width + 16, Blocks = shape.Blocks + 1 },
                Start = Model.RealTime.Archive,
                Seed = 2,
            },
            null
        );
        Assert.InRange(same.Validate().PsnrDb, 28, 60);
        Assert.Equal(same.Validate().PsnrDb, grown.Validate().PsnrDb, 0.01);
        Assert.Equal(same.Validate().LatentBpp, grown.Validate().LatentBpp, 0.01);
        Run("train ~photos --from realtime --blocks 1 --out ~run").Refused(2, "it can grow, but not shrink");
    }

    [Fact]
    public void A_loss_that_turns_non_finite_stops_with_the_cause() =>
        Assert.Contains(
            "non-finite",
            Assert.Throws<ArithmeticException>(() => Train("a", Small with { LearningRate = 1e9 }, stopAt: -1)).Message
        );

    [Fact]
    public void A_checkpoint_of_another_recipe_and_a_missing_folder_are_refused()
    {
        Train("run/checkpoint.safetensors", Small with { Steps = 1 }, stopAt: -1);
        Run("train ~photos --out ~run").Refused(2, "it was trained as");
        Run("train ~nowhere --out ~other").Refused(2, "no such folder");
    }

    private List<TrainingProgress> Train(string name, TrainingSettings settings, int stopAt)
    {
        TorchRuntime.Start(threads: 1);
        var checkpoint = File.Exists(At(name)) ? Trainer.ReadCheckpoint(At(name), settings.Recipe) : null;
        using var objective = new LappedObjective(
            new PhotoSet(At("photos"), settings.CropSide, Assert.Fail, default),
            settings,
            checkpoint
        );
        using var trainer = new Trainer(objective, settings, At(name));
        using var stop = new CancellationTokenSource();
        if (checkpoint is not null)
        {
            trainer.Resume(checkpoint);
        }

        List<TrainingProgress> steps = [];
        trainer.Run(
            10,
            step =>
            {
                steps.Add(step);
                if (step.Step == stopAt)
                {
                    stop.Cancel();
                }
            },
            stop.Token
        );
        return steps;
    }
}
