using System.Globalization;
using RobustNtc.Codec.Lapped;
using RobustNtc.Loopback;

namespace RobustNtc.Lab.Training;

/// <summary>Everything that decides the weights, apart from the pictures.</summary>
internal sealed record TrainingSettings
{
    public LappedShape Shape { get; init; } = new();

    public int Steps { get; init; } = 9000;

    public int Batch { get; init; } = 16;

    public int CropSide { get; init; } = 192;

    public double LearningRate { get; init; } = 2e-3;

    public int Seed { get; init; } = 1;

    /// <summary>What a checkpoint must share with a run that resumes it. The number of steps may change.</summary>
    public string Recipe =>
        string.Create(
            CultureInfo.InvariantCulture,
            $"{LappedShape.Architecture} {Shape.Latents}/{Shape.Width}x{Shape.Blocks}/{Shape.HyperWidth}/{Shape.HyperLatents}, "
                + $"batch {Batch}, crop {CropSide}, learning rate {LearningRate}, seed {Seed}"
        );

    public void Validate()
    {
        Limits.Require("the number of steps", Steps, 1, 100_000_000, "");
        Limits.Require("the batch", Batch, 1, 256, "pictures");
        Limits.Require("the learning rate", LearningRate, 1e-9, 1e9, "");
        if (CropSide is < 64 or > 512 || CropSide % LappedShape.PixelsPerSide != 0)
        {
            throw new ArgumentException($"the crop must be a multiple of 32 from 64 to 512, not {CropSide}");
        }
    }

    /// <summary>A short warm-up, a plateau, and a straight fall over the second half.</summary>
    public double RateAt(int step) => LearningRate * Math.Min(Math.Min(1, (step + 1) / 100.0), 2.0 * (Steps - step) / Steps);
}
