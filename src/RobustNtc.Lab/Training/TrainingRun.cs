using System.Globalization;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Lab.Figures;
using RobustNtc.Radio.Files;
using RobustNtc.Torch.Tensors;
using TorchSharp;

namespace RobustNtc.Lab.Training;

/// <summary>One training from pictures to a model file, in a folder of its own. Run again, it resumes.</summary>
internal sealed class TrainingRun(string dataFolder, OutputPath runFolder, TrainingSettings settings)
{
    public string CheckpointPath => runFolder.Combine("checkpoint.safetensors").Path;

    public string ModelPath => runFolder.Combine("model.rntc").Path;

    public int Threads { get; init; } = Environment.ProcessorCount;

    public int CheckpointEvery { get; init; } = 500;

    /// <summary>Takes a message on each picture that cannot be used.</summary>
    public required Action<string> Refused { get; init; }

    /// <summary>Takes a line on what the run is doing.</summary>
    public required Action<string> Status { get; init; }

    public required Action<TrainingProgress> Progress { get; init; }

    /// <summary>Returns the model, or null if it was stopped before the last step.</summary>
    public Model? Run(CancellationToken stop) => Cores.Limit(Threads, () => Train(stop));

    private Model? Train(CancellationToken stop)
    {
        settings.Validate();
        runFolder.Guard?.AddOutput(ModelPath, "the trained model");
        runFolder.Guard?.AddResumed(CheckpointPath);
        TensorArchive? checkpoint = File.Exists(CheckpointPath) ? Trainer.ReadCheckpoint(CheckpointPath, settings.Recipe) : null;
        TorchRuntime.Start(Threads);

        // The tiled presets are for thumbnails of whole scenes, which have far more detail to a pixel than a large photograph.
        PhotoLimits limits = settings.Swin is { IsTiled: true } ? new(LongestSide: 4 * settings.CropSide) : new();
        ITrainingSet data = BinaryDataSet.FindTraining(dataFolder, settings.CropSide)
            ?? (ITrainingSet)new PhotoSet(dataFolder, settings.CropSide, Refused, stop, limits, Status);
        Status(
            $"{data.TrainingPictures} pictures for training and {data.Validation.Count} for validation{(settings.Device?.type == DeviceType.CUDA ? ", on the GPU" : "")}"
        );
        using IObjective objective = settings switch
        {
            { Swin: { } shape, Baseline: { } baseline } => new BaselineObjective(data, settings, shape, baseline),
            { Swin: { } shape } => new ProxyObjective(data, settings, shape),
            { Shape.IsComplete: true } => new CompleteObjective(data, settings, checkpoint),
            _ => new LappedObjective(data, settings, checkpoint),
        };
        if (checkpoint is null && settings.Start is { } start)
        {
            objective.WarmStart(start);
        }

        using var trainer = new Trainer(objective, settings, runFolder.At(CheckpointPath));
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
                    DrawCurve(trainer.Curve);
                }
            },
            stop
        );
        return trainer.Step < settings.Steps ? null : Export(objective, trainer.Step, stop);

        void WriteCurve() => AtomicFile.Write(runFolder.Combine("loss.csv"), Encoding.UTF8.GetBytes(trainer.Curve));
    }

    /// <param name="csv">Rows of step, loss, PSNR, and the rates of y and z.</param>
    private void DrawCurve(string csv)
    {
        double[][] rows =
        [
            .. csv.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Skip(1)
                .Select(row => Array.ConvertAll(row.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture))),
        ];
        Panel Column(string name, string label, Func<double[], double> y) =>
            new(name, "Step", label, [new Series(name, [.. rows.Select(row => new Point(row[0], y(row)))])]);
        new Figure([
            Column("Training loss", "Running mean", row => row[1]),
            Column("Validation PSNR", "dB", row => row[2]),
            Column("Validation rate", "Bits per pixel", row => row[3] + row[4]),
        ]).Save(runFolder.Combine("loss.png"));
    }

    private Model Export(IObjective objective, int steps, CancellationToken stop)
    {
        Status("writing the model");
        TensorArchive archive = objective.Export(stop);
        archive.Text["training"] = $"{settings.Recipe}, {steps} steps";
        byte[] bytes = archive.ToBytes();
        var model = Model.Read(new MemoryStream(bytes));
        AtomicFile.Write(runFolder.At(ModelPath), bytes);
        return model;
    }
}
