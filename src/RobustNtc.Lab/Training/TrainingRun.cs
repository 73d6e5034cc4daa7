using System.Text;
using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Torch;
using RobustNtc.Lab.Data;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Training;

/// <summary>One training from pictures to a model file, in a folder of its own. Run again, it resumes.</summary>
internal sealed class TrainingRun(string dataFolder, string runFolder, TrainingSettings settings)
{
    public string CheckpointPath => Path.Combine(runFolder, "checkpoint.safetensors");

    public string ModelPath => Path.Combine(runFolder, "model.rntc");

    public int Threads { get; init; } = Environment.ProcessorCount;

    public int CheckpointEvery { get; init; } = 500;

    /// <summary>Takes a message on each picture that cannot be used.</summary>
    public required Action<string> Refused { get; init; }

    /// <summary>Takes a line on what the run is doing.</summary>
    public required Action<string> Status { get; init; }

    public required Action<TrainingProgress> Progress { get; init; }

    /// <summary>Returns the model, or null if it was stopped before the last step.</summary>
    public Model? Run(CancellationToken stop)
    {
        settings.Validate();
        TensorArchive? checkpoint = File.Exists(CheckpointPath) ? Trainer.ReadCheckpoint(CheckpointPath, settings.Recipe) : null;
        TorchRuntime.Start(Threads);
        ITrainingSet data = BinaryDataSet.FindTraining(dataFolder, settings.CropSide)
            ?? (ITrainingSet)new PhotoSet(dataFolder, settings.CropSide, Refused, stop);
        Status($"{data.TrainingPictures} pictures for training and {data.Validation.Count} for validation");
        using IObjective objective = settings.Swin is { } shape
            ? new SwinObjective(data, settings, shape)
            : new LappedObjective(data, settings, checkpoint);
        using var trainer = new Trainer(objective, settings, CheckpointPath);
        if (checkpoint is not null)
        {
            trainer.Resume(checkpoint);
            Status($"resuming at step {trainer.Step}");
        }

        WriteCurve();
        trainer.Run(
            CheckpointEvery,
            progress =>
            {
                Progress(progress);
                if (progress.Validation is not null)
                {
                    WriteCurve();
                }
            },
            stop
        );
        return trainer.Step < settings.Steps ? null : Export(objective, trainer.Step, stop);

        void WriteCurve() => AtomicFile.Write(Path.Combine(runFolder, "loss.csv"), Encoding.UTF8.GetBytes(trainer.Curve));
    }

    private Model Export(IObjective objective, int steps, CancellationToken stop)
    {
        Status("designing the quantisers");
        TensorArchive archive = objective.Export(stop);
        archive.Text["training"] = $"{settings.Recipe}, {steps} steps";
        byte[] bytes = archive.ToBytes();
        var model = Model.Read(new MemoryStream(bytes));
        AtomicFile.Write(ModelPath, bytes);
        return model;
    }
}
