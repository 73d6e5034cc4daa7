using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;
using RobustNtc.Loopback;
using RobustNtc.Torch.Swin;
using TorchSharp;

namespace RobustNtc.Lab.Training;

/// <summary>Everything that decides the weights, apart from the pictures.</summary>
internal sealed record TrainingSettings
{
    /// <summary>The design of a real-time model. Unless it is set, it is that of the default model.</summary>
    public LappedShape Shape { get; init; } = LappedShape.Complete;

    /// <summary>A trained model of the same kind to warm-start from, in place of the initial weights.</summary>
    public TensorArchive? Start { get; init; }

    /// <summary>One of the paper's networks, in place of the real-time model.</summary>
    public SwinShape? Swin { get; init; }

    /// <summary>Makes the Swin preset into a baseline, in place of Robust-NTC.</summary>
    public BaselineShape? Baseline { get; init; }

    /// <summary>Null is the CPU.</summary>
    public torch.Device? Device { get; init; }

    public int Steps { get; init; } = 9000;

    public int Batch { get; init; } = 16;

    public int CropSide { get; init; } = 192;

    public double LearningRate { get; init; } = 2e-3;

    public int Seed { get; init; } = 1;

    /// <summary>What a checkpoint must share with a run that resumes it. The number of steps may change.</summary>
    public string Recipe =>
        FormattableString.Invariant(
            $"{Network}, batch {Batch}, crop {CropSide}, learning rate {LearningRate}, seed {Seed}{(Start is null ? "" : $", from {Start.Digest[..8]}")}"
        );

    private string Network =>
        Swin is { } swin
            ? FormattableString.Invariant(
                $"{SwinShape.Architecture} {swin.Name}, {(Baseline is null ? "" : $"{Baseline.Recipe}, ")}lambdas {swin.Lambdas.Y} and {swin.Lambdas.Z}{(swin.SigmaMax == SwinShape.PaperSigmaMax ? "" : $", sigma max {swin.SigmaMax}")}"
            )
            : $"{Shape.Name} {Shape.Latents}/{Shape.Width}x{Shape.Blocks}/{Shape.HyperWidth}/{Shape.HyperLatents}";

    public void Validate()
    {
        Limits.Require("the number of steps", Steps, 1, 100_000_000, "");
        Limits.Require("the batch", Batch, 1, 256, "pictures");
        Limits.Require("the learning rate", LearningRate, 1e-9, 1e9, "");
        Limits.Require("λ_y", Swin?.Lambdas.Y ?? 0, 0, 1e6, "");
        Limits.Require("λ_z", Swin?.Lambdas.Z ?? 0, 0, 1e6, "");
        Limits.Require("σ_max", Swin?.SigmaMax ?? 1, 1, SwinShape.HighestSigmaMax, "");
        ValidateStart();
        if (Baseline is not null)
        {
            Limits.Require("the number of latents", Baseline.Latents, 1, BaselineShape.MaxLatents, "");
            Limits.Require("the number of bits", Baseline.Bits, 1, BaselineShape.MaxBits, "");
            Limits.Require("the flip rate", Baseline.FlipRate, BaselineShape.LowestFlipRate, BaselineShape.HighestFlipRate, "");
            if (Swin is null)
            {
                throw new ArgumentException($"{Baseline.Family} is built on one of the paper's networks: name it with --preset");
            }
        }

        Limits.Require("the number of blocks", Shape.Blocks, 0, 32, "");
        foreach (int width in (int[])[Shape.Width, Shape.HyperWidth])
        {
            if (width is < 16 or > 1024 || width % 16 != 0)
            {
                throw new ArgumentException($"the width must be a multiple of 16 up to 1024, not {width}");
            }
        }

        int unit = Swin?.Padded(1) ?? LappedShape.PixelsPerSide;
        if (CropSide > 512 || CropSide % unit != 0)
        {
            throw new ArgumentException($"the crop must be a multiple of {unit} up to 512, not {CropSide}");
        }
    }

    private void ValidateStart()
    {
        if (Start is null)
        {
            return;
        }

        string wanted = Baseline?.Family ?? (Swin is null ? Shape.Name : SwinShape.Architecture),
            found = Start.Field("architecture");
        if (found != wanted)
        {
            throw new ArgumentException($"the model to start from is of the kind '{found}', and this run trains '{wanted}'");
        }

        if (Swin is null)
        {
            LappedShape trained = LappedShape.Read(Start);
            if (trained.HyperWidth != Shape.HyperWidth)
            {
                throw new ArgumentException(
                    $"the model to start from has a hyperprior of width {trained.HyperWidth}, which cannot change"
                );
            }

            if (trained.Width > Shape.Width || trained.Blocks > Shape.Blocks)
            {
                throw new ArgumentException(
                    $"the model to start from has {trained.Blocks} blocks of width {trained.Width}: it can grow, but not shrink"
                );
            }

            return;
        }

        SwinShape preset = SwinShape.Read(Start);
        if (preset.Name != Swin.Name && (Baseline is not null || !SwinWidening.Fits(preset, Swin)))
        {
            throw new ArgumentException($"a {preset.Name} model cannot start a {Swin.Name} one");
        }
    }

    /// <summary>
    /// The learning rate: a linear warm-up over 100 steps, a plateau, and a linear decay to zero over the second half.
    /// </summary>
    public double RateAt(int step) => LearningRate * Math.Min(Math.Min(1, (step + 1) / 100.0), 2.0 * (Steps - step) / Steps);
}
