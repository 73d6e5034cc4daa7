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

    // The design of the preset realtime.
    private static readonly LappedShape FirstShape = new();

    private readonly Argument<string> _data = new("folder")
    {
        Description = "A folder of pictures, or one with the binary files of CIFAR-10 or STL-10.",
    };
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "The folder for the model, its checkpoint and the loss curve. If "
            + "it holds a checkpoint, training resumes. Default: runs/PRESET."
    );
    private readonly Option<int?> _steps = Flags.Count(
        "--steps",
        $"Train until this many steps are done. Default: {Defaults.Steps}."
    );
    private readonly Option<int?> _batch = Flags.Count(
        "--batch",
        $"The number of crops in each step. Default: {Defaults.Batch}."
    );
    private readonly Option<int?> _crop = Flags.Count(
        "--crop",
        $"The side of a crop in pixels. Without it, the side is {Defaults.CropSide}, or the paper's for one of its networks."
    );
    private readonly Option<double?> _rate = Flags.Number(
        "--learning-rate",
        "",
        $"The peak learning rate. Default: {Defaults.LearningRate}."
    );
    private readonly Option<int?> _seed = Flags.Count(
        "--seed",
        $"The seed of the first weights and of the crops. Default: {Defaults.Seed}.",
        lowest: 0
    );
    private readonly Option<int?> _every = Flags.Count(
        "--checkpoint-every",
        "Validate and save a checkpoint after this many steps. Default: 500."
    );
    private readonly Option<int?> _threads = Flags.Count("--threads", "The number of threads. Default: one for each core.");

    private readonly Option<string?> _preset = Flags.Choice(
        "--preset",
        "The design to train. The preset complete is that of the default model, realtime-2, and realtime is that "
            + "of the older model. The presets cifar10, stl10 and kodak are the paper's networks. Default: complete.",
        [Complete, RealTime, .. SwinShape.Presets.Select(shape => shape.Name)]
    );
    private readonly Option<string?> _from = Flags.Text(
        "--from",
        "file",
        "Start from the weights of this model: a file, or a name such as "
            + "realtime-2. A real-time model brings its own preset and sizes."
    );
    private readonly Option<int?> _width = Flags.Count(
        "--width",
        "The number of channels in a real-time model's residual blocks. Without it, "
            + $"complete has {LappedShape.Complete.Width} and realtime has {FirstShape.Width}."
    );
    private readonly Option<int?> _blocks = Flags.Count(
        "--blocks",
        "The number of those residual blocks. Without it, complete has "
            + $"{LappedShape.Complete.Blocks} and realtime has {FirstShape.Blocks} at each end.",
        lowest: 0
    );
    private readonly Option<int?> _hyperWidth = Flags.Count(
        "--hyper-width",
        $"The number of channels in a real-time model's hyperprior. Default: {Defaults.Shape.HyperWidth}."
    );
    private readonly Option<double?> _lambdaY = Flags.Number(
        "--lambda-y",
        "",
        "The weight in the loss of the latents' bits per pixel. Default: the paper's."
    );
    private readonly Option<double?> _lambdaZ = Flags.Number(
        "--lambda-z",
        "",
        "The weight in the loss of the side information's bits per pixel. Without it, the paper's ratio to --lambda-y holds."
    );
    private readonly Option<double?> _sigmaMax = Flags.Number(
        "--sigma-max",
        "",
        $"The upper bound on σ, the standard deviation that the model gives a latent. Default: {SwinShape.PaperSigmaMax}."
    );
    private readonly Option<string?> _scheme = Flags.Choice(
        "--scheme",
        $"Train the network as {NtcCodec.Name}, or as one of the baselines "
            + $"{string.Join(", ", BaselineShape.Families)}. Default: {NtcCodec.Name}.",
        [NtcCodec.Name, .. BaselineShape.Families]
    );
    private readonly Option<int?> _latents = Flags.Count(
        "--latents",
        "The number of values that fixed-quant and e2e-qam send for each position of the latents. Default: 16."
    );
    private readonly Option<int?> _bits = Flags.Count(
        "--bits",
        "The bits of each of those values. For e2e-qam, 4 means 256-QAM. Default: 4."
    );
    private readonly Option<double?> _flipRate = Flags.Number(
        "--flip-rate",
        "",
        "The bit error rate that fixed-quant is trained for. Default: 0.05."
    );
    private readonly Option<double?> _snr = Flags.Number(
        "--snr",
        "dB",
        "The mean SNR of the fading channel that e2e-qam is trained through. Default: 10."
    );
    private readonly Option<DeviceChoice?> _device = Flags.Choice(
        "--device",
        "Where to train. With auto, a GPU is used if there is one. No GPU has been tried. Default: cpu.",
        new Dictionary<string, DeviceChoice>
        {
            ["cpu"] = DeviceChoice.Cpu,
            ["cuda"] = DeviceChoice.Cuda,
            ["auto"] = DeviceChoice.Auto,
        }
    );
    private readonly Option<bool> _slurm = new("--slurm")
    {
        Description = "Train nothing, and write a Slurm job that resumes until the model is done.",
    };

    public TrainCommand()
        : base(
            "train",
            "Train a model on a folder of pictures. With no --preset, it has the design of the default model.",
            "photos --out runs/mine --steps 20000"
        )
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
        LappedShape shape = ReadShape(parsed, start);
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
            ?? Path.Combine("runs", swin?.Name ?? (shape.IsComplete ? Complete : RealTime), baseline?.Family ?? "");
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

    /// <summary>The real-time design that --preset names. A model to start from brings its own, unless the preset is another.</summary>
    private LappedShape ReadShape(ParseResult parsed, TensorArchive? start)
    {
        string? preset = parsed.GetValue(_preset),
            trained = start?.Field("architecture");
        bool isFirst = preset is null ? trained == FirstShape.Name : preset == RealTime;
        LappedShape shape = isFirst ? FirstShape : Defaults.Shape;
        return trained == shape.Name ? LappedShape.Read(start!) : shape;
    }

    /// <summary>Null for Robust-NTC.</summary>
    private BaselineShape? ReadBaseline(ParseResult parsed)
    {
        if (parsed.GetValue(_scheme) is not { } family || family == NtcCodec.Name)
        {
            return null;
        }

        var defaults = new BaselineShape(family);
        return defaults with
        {
            Latents = parsed.GetValue(_latents) ?? defaults.Latents,
            Bits = parsed.GetValue(_bits) ?? defaults.Bits,
            FlipRate = parsed.GetValue(_flipRate) ?? defaults.FlipRate,
            SnrDb = parsed.GetValue(_snr) ?? defaults.SnrDb,
        };
    }

    /// <summary>Null for the real-time models.</summary>
    private SwinShape? ReadPreset(ParseResult parsed, BaselineShape? baseline)
    {
        double? lambdaY = parsed.GetValue(_lambdaY);
        double? lambdaZ = parsed.GetValue(_lambdaZ);
        double? sigmaMax = parsed.GetValue(_sigmaMax);
        SwinShape? shape = SwinShape.Presets.FirstOrDefault(preset => preset.Name == parsed.GetValue(_preset));
        if (sigmaMax is not null && (shape is null || baseline is not null))
        {
            throw new ArgumentException("--sigma-max is for robust-ntc on a Swin preset");
        }

        if (shape is null)
        {
            return lambdaY is null && lambdaZ is null
                ? null
                : throw new ArgumentException("the real-time model trains for every quality at once, and takes no λ");
        }

        // The preset's weights are Robust-NTC's. MDJCM's are 1, and the other baselines have a fixed rate.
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
