using RobustNtc.Codec;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>
/// Means over the held-out pictures, through the channel of training at unit gain. Rates are in bits per pixel.
/// </summary>
internal sealed record Validation(double PsnrDb, double LatentBpp, double SideBpp)
{
    /// <param name="run">Sends one picture through the network; the rates are in nats.</param>
    public static Validation Over(
        IEnumerable<Picture> pictures,
        Func<Picture, (Picture Reconstruction, Tensor LatentNats, Tensor SideNats)> run
    )
    {
        using var noGradient = no_grad();
        List<Validation> results = [];
        foreach (Picture picture in pictures)
        {
            using var scope = NewDisposeScope();
            var (reconstruction, latentNats, sideNats) = run(picture);
            double perPixel = 1 / (Math.Log(2) * picture.Width * picture.Height);
            results.Add(
                new Validation(
                    picture.PsnrDb(reconstruction),
                    latentNats.ToArray()[0] * perPixel,
                    sideNats.ToArray()[0] * perPixel
                )
            );
        }

        return new Validation(results.Average(r => r.PsnrDb), results.Average(r => r.LatentBpp), results.Average(r => r.SideBpp));
    }
}
