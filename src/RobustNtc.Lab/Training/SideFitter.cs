using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using static RobustNtc.Codec.Entropy.SideCoder;
using static RobustNtc.Codec.Entropy.SidePredictor;

namespace RobustNtc.Lab.Training;

/// <summary>
/// Fits the linear predictor of the hyper-latents z by least squares, and the range coder's tables by counting its errors.
/// </summary>
internal static class SideFitter
{
    // Additive smoothing: each context gets this many extra counts, spread as the whole channel's are.
    private const float PseudoCounts = 8;

    private const int MaxCrops = 4000;

    /// <summary>Fits them to the z of new training crops.</summary>
    /// <param name="crop">Makes one of a given side.</param>
    public static SideCoder Fit(
        ITransforms transforms,
        Func<int, Random, Picture> crop,
        TrainingSettings settings,
        CancellationToken stop
    )
    {
        int side = settings.CropSide;
        var random = new Random(settings.Seed);
        var samples = new float[Math.Min(MaxCrops, (long)settings.Steps * settings.Batch)][];
        for (int i = 0; i < samples.Length; i++)
        {
            stop.ThrowIfCancellationRequested();
            using Rented<float> y = transforms.Analyse(crop(side, random)),
                z = transforms.HyperAnalyse(y, side, side);
            Round(z.Span);
            samples[i] = z.Span.ToArray();
        }

        return Fit(samples, transforms.SideColumns(side), transforms.SideChannels);
    }

    /// <param name="samples">Each is the z of one picture, channels last.</param>
    /// <param name="columns">The positions in a row of z.</param>
    public static SideCoder Fit(IReadOnlyList<float[]> samples, int columns, int channels)
    {
        var predictor = new SidePredictor([.. Enumerable.Range(0, channels).SelectMany(Weights)]);
        var counts = new float[channels * Contexts * Symbols];
        foreach (float[] z in samples)
        {
            Scan scan = predictor.Start(z, columns);
            for (int i = 0; i < z.Length; i++)
            {
                var (prediction, context) = scan.Next();
                counts[(((i % channels * Contexts) + context) * Symbols) + Symbol((int)z[i], prediction)]++;
            }
        }

        return FromProbabilities([.. counts.Chunk(Contexts * Symbols).SelectMany(Smooth)], predictor);

        IEnumerable<int> Weights(int channel)
        {
            // The normal equations of ridge regression: (I + Σ x·xᵀ)·w = Σ x·z, where x is the neighbours and a 1.
            var gram = Matrix<double>.Build.DenseIdentity(Terms);
            var correlation = Vector<double>.Build.Dense(Terms);
            foreach (float[] z in samples)
            {
                for (int position = columns; position < z.Length / channels; position++)
                {
                    // The top and left edges lack neighbours, and a crop has far more edge than a picture.
                    if (position % columns == 0)
                    {
                        continue;
                    }

                    float At(int near) => z[(near * channels) + channel];
                    var (left, above, aboveLeft, aboveRight) = Neighbours(position, columns);
                    ReadOnlySpan<float> terms = [At(left), At(above), At(aboveLeft), At(aboveRight), 1];
                    for (int i = 0; i < Terms; i++)
                    {
                        correlation[i] += terms[i] * At(position);
                        for (int j = 0; j < Terms; j++)
                        {
                            gram[i, j] += terms[i] * terms[j];
                        }
                    }
                }
            }

            return (gram.Solve(correlation) * Unit).Select(w => (int)Math.Clamp(Math.Round(w), -LargestWeight, LargestWeight));
        }
    }

    /// <param name="channel">One channel's counts, [context, symbol].</param>
    private static IEnumerable<float> Smooth(float[] channel)
    {
        var pooled = new float[Symbols];
        for (int i = 0; i < channel.Length; i++)
        {
            pooled[i % Symbols] += channel[i] + 0.001f;
        }

        float total = pooled.Sum();
        return channel.Select((count, i) => count + (PseudoCounts * pooled[i % Symbols] / total));
    }
}
