using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab;
using RobustNtc.Lab.Training;
using RobustNtc.Radio.Files;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using TorchSharp;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc train.</summary>
internal sealed class TrainCommand : CliCommand
{
    private const string RealTime = "realtime",
        Complete = "complete";

    private static readonly TrainingSettings Defaults = new();

    private readonly Argument<string> _data = new("folder")
    {
        Description = "Pictures, or the binary files of CIFAR-10 or STL-10",
    };
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "For the checkpoint, loss curve and model; a checkpoint there is resumed (runs/PRESET)"
    );
    private readonly Option<int?> _steps = Flags.Count("--steps", $"Steps in all ({Defaults.Steps})");
    private readonly Option<int?> _batch = Flags.Count("--batch", $"Crops per step ({Defaults.Batch})");
    private readonly Option<int?> _crop = Flags.Count("--crop", "A crop's side in pixels (the preset's)");
    private readonly Option<double?> _rate = Flags.Number(
        "--learning-rate",
        "",
        $"The peak learning rate ({Defaults.LearningRate})"
    );
    private readonly Option<int?> _seed = Flags.Count(
        "--seed",
        $"Chooses the first weights and the crops ({Defaults.Seed})",
        lowest: 0
    );
    private readonly Option<int?> _every = Flags.Count("--checkpoint-every", "Steps between validations and checkpoints (500)");
    private readonly Option<int?> _threads = Flags.Count("--threads", "Threads (every core)");

    private readonly Option<int?> _preset = Flags.Choice(
        "--preset",
        "A real-time model, or one of the paper's Swin networks (realtime)",
        SwinShape
            .Presets.Select(shape => shape.Name)
            .Prepend(RealTime)
            .Append(Complete)
            .Index()
            .ToDictionary(preset => preset.Item, preset => preset.Index)
    );
    private readonly Option<string?> _from = Flags.Text(
        "--from",
        "file",
        "Go on from a model's weights: a file, or a name such as realtime"
    );
    private readonly Option<int?> _width = Flags.Count(
        "--width",
        $"The real-time model's residual blocks: channels ({Defaults.Shape.Width}, or as --from)"
    );
    private readonly Option<int?> _blocks = Flags.Count(
        "--blocks",
        $"And how many at each end ({Defaults.Shape.Blocks}, or as --from)",
        lowest: 0
    );
    private readonly Option<int?> _hyperWidth = Flags.Count(
        "--hyper-width",
        $"And the channels of its hyperprior's ({Defaults.Shape.HyperWidth}, or as --from)"
    );
    private readonly Option<double?> _lambdaY = Flags.Number(
        "--lambda-y",
        "",
        "A Swin preset's weight on the latents' bits per pixel (the paper's)"
    );
    private readonly Option<double?> _lambdaZ = Flags.Number(
        "--lambda-z",
        "",
        "The same for the side information (in the paper's ratio to --lambda-y)"
    );
    private readonly Option<double?> _sigmaMax = Flags.Number(
        "--sigma-max",
        "",
        $"A Swin preset's bound on σ (the paper's, {SwinShape.PaperSigmaMax})"
    );
    private readonly Option<int?> _scheme = Flags.Choice(
        "--scheme",
        "What a Swin preset is trained as (robust-ntc)",
        BaselineShape.Families.Prepend(NtcCodec.Name).Index().ToDictionary(family => family.Item, family => family.Index)
    );
    private readonly Option<int?> _latents = Flags.Count(
        "--latents",
        "fixed-quant and e2e-qam: values sent for each position of y (16)"
    );
    private readonly Option<int?> _bits = Flags.Count(
        "--bits",
        "fixed-quant and e2e-qam: bits of each value, so 4 is 256-QAM (4)"
    );
    private readonly Option<double?> _flipRate = Flags.Number("--flip-rate", "", "fixed-quant: the bit error rate (0.05)");
    private readonly Option<double?> _snr = Flags.Number("--snr", "dB", "e2e-qam: the mean SNR of TDL-C (10)");
    private readonly Option<DeviceChoice?> _device = Flags.Choice(
        "--device",
        "Where to train; auto takes a GPU if there is one. CUDA has not been tried. (cpu)",
        new Dictionary<string, DeviceChoice>
        {
            ["cpu"] = DeviceChoice.Cpu,
            ["cuda"] = DeviceChoice.Cuda,
            ["auto"] = DeviceChoice.Auto,
        }
    );
    private readonly Option<bool> _slurm = new("--slurm")
    {
        Description = "Train nothing; write a Slurm job that resumes until it is done",
    };

    public TrainCommand()
        : base("train", "Train a model on a folder of pictures.", "photos --out runs/mine --steps 20000")
    {
        Add(_data);
        Array.ForEach<Option>(
            [
                _out,
                _preset,
                _from,
                _width,
                _blocks,
                _hyperWidth,
                _lambdaY,
                _lambdaZ,
                _sigmaMax,
                _scheme,
                _latents,
                _bits,
                _flipRate,
                _snr,
                _device,
                _steps,
                _batch,
                _crop,
                _rate,
                _seed,
                _every,
                _threads,
                _slurm,
            ],
            Add
        );
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        BaselineShape? baseline = ReadBaseline(parsed);
        SwinShape? swin = ReadPreset(parsed, baseline);
        string? from = parsed.GetValue(_from);
        int? width = parsed.GetValue(_width);
        int? blocks = parsed.GetValue(_blocks);
        int? hyperWidth = parsed.GetValue(_hyperWidth);
        if (swin is not null && (width ?? blocks ?? hyperWidth) is not null)
        {
            throw new ArgumentException("--width, --blocks and --hyper-width are for the real-time model");
        }

        TensorArchive? start = from is null ? null : ShippedModels.Load(from).Archive;

        bool complete = parsed.GetValue(_preset) > SwinShape.Presets.Count;
        LappedShape shape = complete ? LappedShape.Complete : Defaults.Shape;
        shape = start?.Field("architecture") == shape.Name ? LappedShape.Read(start) : shape;
        var settings = new TrainingSettings
        {
            Shape = shape with
            {
                Width = width ?? shape.Width,
                Blocks = blocks ?? shape.Blocks,
                HyperWidth = hyperWidth ?? shape.HyperWidth,
            },
            Start = start,
            Swin = swin,
            Baseline = baseline,

            Steps = parsed.GetValue(_steps) ?? Defaults.Steps,
            Batch = parsed.GetValue(_batch) ?? Defaults.Batch,
            CropSide = parsed.GetValue(_crop) ?? swin?.CropSide ?? Defaults.CropSide,
            LearningRate = parsed.GetValue(_rate) ?? Defaults.LearningRate,
            Seed = parsed.GetValue(_seed) ?? Defaults.Seed,
        };
        string folder = parsed.GetValue(_out)
            ?? Path.Combine("runs", swin?.Name ?? (complete ? Complete : RealTime), baseline?.Family ?? "");
        if (parsed.GetValue(_slurm))
        {
            settings.Validate();
            IEnumerable<string> words = parsed.Tokens.Select(token => token.Value).Where(word => word != _slurm.Name);
            terminal.Line(
                $"submit it with: sbatch --gpus=1 {TrainingJob.Write([.. SweepCommand.ThisTool(), .. words], guard.Output(folder))}"
            );
            return Exit.Finished;
        }

        TorchRuntime.Start(threads: 1);
        settings = settings with
        {
            Device = parsed.GetValue(_device) switch
            {
                DeviceChoice.Cuda => TorchRuntime.Device(DeviceType.CUDA),
                DeviceChoice.Auto => TorchRuntime.BestDevice(),
                _ => null,
            },
        };
        return ProgressBar.Run(terminal, "training", settings.Steps, advance =>
        {
            Exit exit = Exit.Finished;
            var run = new TrainingRun(parsed.GetRequiredValue(_data), guard.Output(folder), settings)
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

    /// <summary>Null for Robust-NTC, which is choice 0 of --scheme.</summary>
    private BaselineShape? ReadBaseline(ParseResult parsed)
    {
        int choice = parsed.GetValue(_scheme) ?? 0;
        if (choice == 0)
        {
            return null;
        }

        var defaults = new BaselineShape(BaselineShape.Families[choice - 1]);
        return defaults with
        {
            Latents = parsed.GetValue(_latents) ?? defaults.Latents,
            Bits = parsed.GetValue(_bits) ?? defaults.Bits,
            FlipRate = parsed.GetValue(_flipRate) ?? defaults.FlipRate,
            SnrDb = parsed.GetValue(_snr) ?? defaults.SnrDb,
        };
    }

    /// <summary>Null for the real-time models, which are the first and last choices of --preset.</summary>
    private SwinShape? ReadPreset(ParseResult parsed, BaselineShape? baseline)
    {
        double? lambdaY = parsed.GetValue(_lambdaY);
        double? lambdaZ = parsed.GetValue(_lambdaZ);
        double? sigmaMax = parsed.GetValue(_sigmaMax);
        int choice = parsed.GetValue(_preset) ?? 0;
        bool realTime = choice == 0 || choice > SwinShape.Presets.Count;
        if (sigmaMax is not null && (realTime || baseline is not null))
        {
            throw new ArgumentException("--sigma-max is for robust-ntc on a Swin preset");
        }

        if (realTime)
        {
            return lambdaY is null && lambdaZ is null
                ? null
                : throw new ArgumentException("the real-time model trains for every quality at once, and takes no λ");
        }

        // The preset's weights are Robust-NTC's. MDJCM's are 1, and the other baselines have a fixed rate.
        SwinShape shape = SwinShape.Presets[choice - 1];
        (double Y, double Z) defaults = baseline is null ? shape.Lambdas : (1, 1);

        // If only λ_y is given, λ_z keeps its ratio to it.
        lambdaZ ??= lambdaY * defaults.Z / defaults.Y;
        return shape with { Lambdas = (lambdaY ?? defaults.Y, lambdaZ ?? defaults.Z), SigmaMax = sigmaMax ?? shape.SigmaMax };
    }

    private enum DeviceChoice
    {
        Cpu,
        Cuda,
        Auto,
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
