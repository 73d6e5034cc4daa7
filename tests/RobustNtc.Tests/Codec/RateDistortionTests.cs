using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Radio.Pictures;
using Xunit.Abstractions;

namespace RobustNtc.Tests.Codec;

/// <summary>The real-time models as source codes, with no channel. The output is the model card's table.</summary>
public class RateDistortionTests(ITestOutputHelper output)
{
    private static readonly double[] BitsPerPixel = [0.105, 0.379, 1.02, 2];

    [SkippableFact]
    public void The_default_model_leads_the_first_on_Kodak_at_every_rate()
    {
        Picture[] pictures = [.. PictureFolder.List(Shared.Need("data/kodak")).Select(PictureFile.Load)];
        double[] first = Curve(Model.RealTime, pictures),
            second = Curve(Model.Default, pictures);
        Assert.All(second.Zip(first), pair => Assert.InRange(pair.First - pair.Second, 0, 5));
    }

    /// <summary>As under <c>coded</c>, with one step for all the pictures, and the side information counted.</summary>
    private double[] Curve(Model model, Picture[] pictures)
    {
        AnalysedPicture[] analysed = Array.ConvertAll(pictures, picture => model.Ntc.Analyse(picture));
        double[] curve = Array.ConvertAll(BitsPerPixel, rate =>
        {
            var (fine, coarse) = (StepQuantiser.FinestStep, 256f);
            for (int i = 0; i < 11; i++)
            {
                float step = MathF.Sqrt(fine * coarse);
                (fine, coarse) = analysed.Average(picture => Rate(picture, step)) > rate ? (step, coarse) : (fine, step);
            }

            return pictures.Zip(analysed, (picture, latents) => picture.PsnrDb(Decode(model, latents, coarse))).Average();
        });
        Array.ForEach(analysed, picture => picture.Dispose());
        output.WriteLine($"{model.Identity}: {string.Join(", ", curve.Select(psnr => $"{psnr:F2}"))} dB");
        return curve;
    }

    private static SliceCoder Coder(AnalysedPicture picture, float step) =>
        new(new StepQuantiser(picture.Prior.Sigmas, step, lowestRatio: 0.18), picture.Prior);

    private static double Rate(AnalysedPicture picture, float step)
    {
        using SliceCoder coder = Coder(picture, step);
        return (coder.Measure(picture.Latents.Span) + (8 * picture.Side.Length)) / (picture.Width * picture.Height);
    }

    private static Picture Decode(Model model, AnalysedPicture picture, float step)
    {
        using SliceCoder coder = Coder(picture, step);
        using Rented<float> residuals = picture.Residuals();
        using var estimate = new LatentEstimate(picture.Prior);
        var slice = new byte[picture.Width * picture.Height];
        coder.Encode(0, residuals.Span, slice);
        coder.Decode(0, slice, estimate);
        return model.Ntc.Transforms.Synthesise(estimate, picture.Prior, picture.Width, picture.Height);
    }
}
