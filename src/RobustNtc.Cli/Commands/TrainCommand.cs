using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Codec;
using RobustNtc.Lab.Training;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc train.</summary>
internal sealed class TrainCommand : CliCommand
{
    private static readonly TrainingSettings Usual = new();

    private readonly Argument<string> _data = new("folder") { Description = "The pictures to train on" };
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "For the checkpoint, loss curve and model; a checkpoint there is resumed (runs/realtime)"
    );
    private readonly Option<int?> _steps = Flags.Count("--steps", $"Steps in all ({Usual.Steps})");
    private readonly Option<int?> _batch = Flags.Count("--batch", $"Crops per step ({Usual.Batch})");
    private readonly Option<int?> _crop = Flags.Count("--crop", $"A crop's side in pixels ({Usual.CropSide})");
    private readonly Option<double?> _rate = Flags.Number(
        "--learning-rate",
        "",
        $"The peak learning rate ({Usual.LearningRate})"
    );
    private readonly Option<int?> _seed = Flags.Count(
        "--seed",
        $"Chooses the first weights and the crops ({Usual.Seed})",
        lowest: 0
    );
    private readonly Option<int?> _every = Flags.Count("--checkpoint-every", "Steps between validations and checkpoints (500)");
    private readonly Option<int?> _threads = Flags.Count("--threads", "Threads (every core)");

    public TrainCommand()
        : base("train", "Train a model on a folder of pictures.", "photos --out runs/mine --steps 20000")
    {
        Add(_data);
        Array.ForEach<Option>([_out, _steps, _batch, _crop, _rate, _seed, _every, _threads], Add);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        var settings = new TrainingSettings
        {
            Steps = parsed.GetValue(_steps) ?? Usual.Steps,
            Batch = parsed.GetValue(_batch) ?? Usual.Batch,
            CropSide = parsed.GetValue(_crop) ?? Usual.CropSide,
            LearningRate = parsed.GetValue(_rate) ?? Usual.LearningRate,
            Seed = parsed.GetValue(_seed) ?? Usual.Seed,
        };
        return ProgressBar.Run(terminal, "training", settings.Steps, advance =>
        {
            Exit exit = Exit.Finished;
            var run = new TrainingRun(
                parsed.GetRequiredValue(_data),
                parsed.GetValue(_out) ?? Path.Combine("runs", "realtime"),
                settings
            )
            {
                Threads = Math.Min(parsed.GetValue(_threads) ?? int.MaxValue, Environment.ProcessorCount),
                CheckpointEvery = parsed.GetValue(_every) ?? 500,
                Status = terminal.Line,
                Refused = problem =>
                {
                    terminal.Error(problem);
                    exit = Exit.BadInput;
                },
                Progress = progress =>
                {
                    advance(progress.Step);
                    Show(progress, settings, terminal);
                },
            };
            Model? model = run.Run(stop);
            terminal.Line(
                model is null
                    ? $"stopped; the same command resumes from {run.CheckpointPath}"
                    : $"model {model.Identity} is in {run.ModelPath}"
            );
            return exit;
        });
    }

    private static void Show(TrainingProgress progress, TrainingSettings settings, Terminal terminal)
    {
        if (progress.Validation is { } result)
        {
            terminal.Line(
                FormattableString.Invariant(
                    $"step {progress.Step} of {settings.Steps}: loss {progress.Loss:F4}; validation {result.PsnrDb:F2} dB at {result.LatentBpp:F3} + {result.SideBpp:F3} bits per pixel"
                )
            );
        }
    }
}
