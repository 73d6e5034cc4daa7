using System.Globalization;
using RobustNtc.Codec.Storage;
using RobustNtc.Radio.Files;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>Where a training run stands. <paramref name="Validation"/> is set when a checkpoint was just written.</summary>
internal sealed record TrainingProgress(int Step, double Loss, Validation? Validation);

/// <summary>The training loop. A resumed run gives the same weights as one that never stopped.</summary>
internal sealed class Trainer(IObjective objective, TrainingSettings settings, OutputPath checkpointPath) : IDisposable
{
    /// <summary>The columns of <see cref="Curve"/>. docs/reports.md describes them.</summary>
    public const string CurveHeader = "step,loss,validation_psnr_db,validation_latent_bpp,validation_side_bpp";

    private const string Kind = "checkpoint";
    private const int Version = 1;

    // Gradient clipping: a batch's gradient norm is held to this many times the running mean of the norm.
    private const double ClipRatio = 1.5;

    private readonly Soap _optimiser = new(objective.Parameters);
    private float _meanNorm,
        _meanLoss;
    private string _curve = $"{CurveHeader}\n";

    public int Step { get; private set; }

    /// <summary>The loss curve as CSV, one row per checkpoint.</summary>
    public string Curve => _curve;

    /// <exception cref="InvalidDataException">The file is damaged, or comes from another architecture or recipe.</exception>
    public static TensorArchive ReadCheckpoint(string path, string recipe) => FileErrors.Read(path, stream =>
        {
            var checkpoint = TensorArchive.Read(stream, Kind, Version);
            return checkpoint.Field("recipe") == recipe
                ? checkpoint
                : throw new InvalidDataException($"it was trained as '{checkpoint.Field("recipe")}', and this run is '{recipe}'");
        });

    public void Resume(TensorArchive checkpoint)
    {
        objective.Parameters.Load(checkpoint);
        _optimiser.Load(checkpoint);
        Step = checkpoint.Integer("step", 0, int.MaxValue);
        float[] means = checkpoint.Values("running_means", 2);
        _meanNorm = means[0];
        _meanLoss = means[1];
        _curve = checkpoint.Field("curve");
    }

    /// <summary>Trains to the last step, or until stopped, and leaves a checkpoint either way.</summary>
    /// <exception cref="ArithmeticException">The loss turned non-finite. The last checkpoint stays as it was.</exception>
    public void Run(int checkpointEvery, Action<TrainingProgress> progress, CancellationToken stop)
    {
        while (Step < settings.Steps)
        {
            TakeStep();
            bool due = Step % checkpointEvery == 0 || Step == settings.Steps;
            Validation? validation = due ? Validate() : null;
            bool stopping = stop.IsCancellationRequested;
            if (due || stopping)
            {
                WriteCheckpoint();
            }

            progress(new TrainingProgress(Step, _meanLoss, validation));
            if (stopping)
            {
                return;
            }
        }
    }

    public void Dispose() => _optimiser.Dispose();

    private void TakeStep()
    {
        using var scope = NewDisposeScope();

        // Each step seeds its own generator, so a resumed run draws the same batches.
        var random = new Random(unchecked((settings.Seed * 1_000_003) + Step));
        Tensor loss = objective.Parameters.Tape.Differentiate(
            () => objective.Loss(random, Step / (double)settings.Steps),
            Gemm.Fast
        );
        float value = loss.ToArray()[0],
            norm = (float)_optimiser.GradientNorm();
        StopUnlessFinite(value + norm);
        float clipped = Step == 0 ? norm : Math.Min(norm, (float)ClipRatio * _meanNorm),
            weight = Math.Max(0.01f, 1f / (Step + 1));

        // Plain means for the first 100 steps, and exponential moving averages after that.
        _meanNorm += weight * (clipped - _meanNorm);
        _meanLoss += weight * (value - _meanLoss);
        _optimiser.Step(Step, settings.RateAt(Step), norm > 0 ? clipped / norm : 1);
        Step++;
    }

    private Validation Validate()
    {
        Validation result = objective.Validate();
        StopUnlessFinite(result.PsnrDb + result.LatentBpp + result.SideBpp);
        _curve += string.Create(
            CultureInfo.InvariantCulture,
            $"{Step},{_meanLoss:G5},{result.PsnrDb:F3},{result.LatentBpp:F4},{result.SideBpp:F4}\n"
        );
        return result;
    }

    private void StopUnlessFinite(double value)
    {
        if (!double.IsFinite(value))
        {
            throw new ArithmeticException(
                $"the loss turned non-finite at step {Step}: lower the learning rate. Any earlier checkpoint is kept"
            );
        }
    }

    private void WriteCheckpoint()
    {
        var checkpoint = new TensorArchive(Kind, Version) { Text = { ["recipe"] = settings.Recipe, ["curve"] = _curve } };
        checkpoint.Set("step", Step);
        checkpoint.Arrays["running_means"] = NamedArray.Vector([_meanNorm, _meanLoss]);
        objective.SaveConstants(checkpoint);
        objective.Parameters.Save(checkpoint);
        _optimiser.Save(checkpoint);
        AtomicFile.Write(checkpointPath, checkpoint.ToBytes());
    }
}
