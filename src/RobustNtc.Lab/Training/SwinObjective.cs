using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Data;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>One batch through a network and its stand-in for the channel.</summary>
/// <param name="Noiseless">MDJCM's second reconstruction, made without the channel. Its error counts too.</param>
internal sealed record Pass(Tensor Reconstruction, Tensor LatentNats, Tensor SideNats, Tensor? Noiseless = null);

/// <summary>
/// Trains a network on a Swin preset with the paper's loss: MSE in grey levels, plus λ times each rate in bits per pixel.
/// </summary>
internal abstract class SwinObjective(ITrainingSet data, TrainingSettings settings, SwinShape shape) : IObjective
{
    public abstract ParameterSet Parameters { get; }

    public Tensor Loss(Random random, double progress)
    {
        Tensor pixels = Pixels([.. Enumerable.Range(0, settings.Batch).Select(_ => data.Crop(settings.CropSide, random))]);
        using var noise = new Generator((ulong)random.NextInt64());
        Pass pass = Run(pixels, random, noise);
        Tensor rates = pass.LatentNats.Times(shape.Lambdas.Y).Plus(pass.SideNats.Times(shape.Lambdas.Z));

        // From nats for the batch to bits per pixel.
        Tensor loss = rates.Times(1 / (Math.Log(2) * pixels.numel() / 3)).Plus(Mse(pass.Reconstruction));
        return pass.Noiseless is null ? loss : loss.Plus(Mse(pass.Noiseless));

        Tensor Mse(Tensor reconstruction)
        {
            Tensor error = (reconstruction - pixels).Times(PixelTensors.GreyLevelsPerUnit);
            return (error * error).mean();
        }
    }

    public Validation Validate()
    {
        using var noise = new Generator(1);
        var random = new Random(1);
        return Validation.Over(
            data.Validation,
            picture =>
            {
                Pass pass = Run(Pixels([picture]), random, noise);
                return (shape.ToPicture(pass.Reconstruction, picture.Width, picture.Height), pass.LatentNats, pass.SideNats);
            }
        );
    }

    public virtual void WarmStart(TensorArchive model) => Parameters.Load(model);

    public void SaveConstants(TensorArchive checkpoint) => shape.Write(checkpoint);

    public abstract TensorArchive Export(CancellationToken stop);

    public void Dispose() => Parameters.Dispose();

    protected abstract Pass Run(Tensor pixels, Random random, Generator noise);

    private Tensor Pixels(Picture[] pictures) => shape.ToPixels(pictures).to(Parameters.Device);
}
