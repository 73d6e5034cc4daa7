using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Lab;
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
        using var same = new LappedObjective(photos, Small with { Shape = shape }, null);
        using var grown = new LappedObjective(
            photos,
            Small with
            {
                Shape = shape with { Width = shape.Width + 16, Blocks = shape.Blocks + 1 },
                Seed = 2,
            },
            null
        );
        same.WarmStart(Model.RealTime.Archive);
        grown.WarmStart(Model.RealTime.Archive);
        Assert.InRange(same.Validate().PsnrDb, 28, 60);
        Assert.Equal(same.Validate().PsnrDb, grown.Validate().PsnrDb, 0.01);
        Assert.Equal(same.Validate().LatentBpp, grown.Validate().LatentBpp, 0.01);
        Run("train ~photos --from realtime --blocks 1 --out ~run").Refused(2, "it can grow, but not shrink");
    }

    [Fact]
    public void With_no_preset_a_model_has_the_default_design_and_learns_and_crosses_the_link()
    {
        const string Train =
            "train ~photos --batch 2 --crop 64 --threads 1 --steps 60 --learning-rate 0.005 --checkpoint-every 5";
        Run($"{Train} --out ~run").Finished();
        Assert.Equal(LappedShape.Read(Model.Default.Archive), LappedShape.Read(ShippedModels.Load(At("run/model.rntc")).Archive));

        // Since the first checkpoint, the held-out picture's rate has fallen by at least a tenth, and its PSNR by at most 1 dB.
        string[][] curve = Table("run/loss.csv");
        double Value(Index row, string name) => curve[row][Array.IndexOf(curve[0], name)].Number();
        Assert.InRange(Value(^1, "validation_latent_bpp") / Value(1, "validation_latent_bpp"), 0, 0.9);
        Assert.InRange(Value(^1, "validation_psnr_db") - Value(1, "validation_psnr_db"), -1, 50);
        Assert.All(["robust-ntc", "robust-ntc-soft", "coded", "hybrid"], scheme =>
            Assert.InRange(
                Run($"loopback ~card.png --model ~run/model.rntc --scheme {scheme} --quality 60").Finished().Psnr,
                27,
                100
            )
        );
        Run("train ~photos --preset realtime --from ~run/model.rntc --out ~other").Refused(2, "is of the kind 'complete'");
    }

    [Fact]
    public void Pictures_that_memory_does_not_hold_give_the_same_crops()
    {
        var kept = new PhotoSet(At("photos"), 64, Assert.Fail, default);
        var read = new PhotoSet(At("photos"), 64, Assert.Fail, default, new PhotoLimits(MemoryBytes: 1));
        Assert.All(Enumerable.Range(0, 20), seed =>
            Assert.Equal(kept.Crop(64, new Random(seed)).Rgb, read.Crop(64, new Random(seed)).Rgb)
        );
    }

    [Fact]
    public void A_Slurm_job_asks_to_run_again_until_its_model_is_done()
    {
        // Stand-ins for Slurm: its warning of the time limit is a signal to the job's shell.
        Shell(
                """
                rntc train photos --preset cifar10 --batch 1 --steps 1000000 --checkpoint-every 1 --device auto --out "it's" --slurm &&
                mkdir bin && printf '#!/bin/sh\necho "$@" > requeued\n' > bin/scontrol && chmod +x bin/scontrol &&
                { PATH="$PWD/bin:$PATH" SLURM_JOB_ID=7 sh "it's/train.sbatch" & job=$!; } &&
                while [ ! -e "it's/checkpoint.safetensors" ] && kill -0 $job; do sleep 0.1; done && kill -USR1 $job && wait $job
                """
            )
            .Finished();
        Assert.Equal("requeue 7\n", File.ReadAllText(At("requeued")));
        Assert.False(File.Exists(At("it's/model.rntc")));
    }

    [Fact]
    public void A_loss_that_turns_non_finite_stops_with_the_cause() =>
        Assert.Contains(
            "non-finite",
            Assert.Throws<ArithmeticException>(() => Train("a", Small with { LearningRate = 1e9 }, stopAt: -1)).Message
        );

    [Theory]
    [InlineData("", "complete 768/48x2/")]
    [InlineData(" --preset complete", "complete 768/48x2/")]
    [InlineData(" --preset REALTIME", "lapped 320/128x3/")]
    [InlineData(" --from realtime", "lapped 320/128x3/")]
    [InlineData(" --from realtime-2 --blocks 3", "complete 768/48x3/")]
    public void A_checkpoint_of_another_recipe_is_refused_with_the_design_that_was_asked_for(string flags, string design)
    {
        Train("run/checkpoint.safetensors", Small with { Steps = 1 }, stopAt: -1);
        Outcome run = Run($"train ~photos --out ~run{flags}");
        run.Refused(2, "it was trained as");
        Assert.Contains(design, run.Errors);
    }

    [Fact]
    public void A_missing_folder_is_refused() => Run("train ~nowhere --out ~other").Refused(2, "no such folder");

    private List<TrainingProgress> Train(string name, TrainingSettings settings, int stopAt)
    {
        TorchRuntime.Start(threads: 1);
        var checkpoint = File.Exists(At(name)) ? Trainer.ReadCheckpoint(At(name), settings.Recipe) : null;
        using var objective = new LappedObjective(
            new PhotoSet(At("photos"), settings.CropSide, Assert.Fail, default),
            settings,
            checkpoint
        );
        using var trainer = new Trainer(objective, settings, Out(name));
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
