using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Entropy;
using static RobustNtc.Codec.Entropy.SideCoder;
using static RobustNtc.Codec.Entropy.SidePredictor;

namespace RobustNtc.Lab.Training;

/// <summary>Fits the side information's predictor by least squares, and its tables by counting.</summary>
internal static class SideFitter
{
    // A context that is seldom seen leans on its channel's counts, as if it had seen so many more values.
    private const float Borrowed = 8;

    /// <param name="samples">Each is the z of one picture, so many positions wide.</param>
    public static SideCoder Fit(IReadOnlyList<float[]> samples, int columns, int channels)
    {
        var predictor = new SidePredictor([.. Enumerable.Range(0, channels).SelectMany(Weights)]);
        var counts = new float[channels * Contexts * Symbols];
        foreach (float[] z in samples)
        {
            Scan scan = predictor.Start(z, columns);
            for (int i = 0; i < z.Length; i++)
            {
                var (guess, context) = scan.Next();
                counts[(((i % channels * Contexts) + context) * Symbols) + Symbol((int)z[i], guess)]++;
            }
        }

        return FromProbabilities([.. counts.Chunk(Contexts * Symbols).SelectMany(Smooth)], predictor);

        IEnumerable<int> Weights(int channel)
        {
            var (moments, wanted) = (Matrix<double>.Build.DenseIdentity(Terms), Vector<double>.Build.Dense(Terms));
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
                        wanted[i] += terms[i] * At(position);
                        for (int j = 0; j < Terms; j++)
                        {
                            moments[i, j] += terms[i] * terms[j];
                        }
                    }
                }
            }

            return (moments.Solve(wanted) * Unit).Select(w => (int)Math.Clamp(Math.Round(w), -LargestWeight, LargestWeight));
        }
    }

    private static IEnumerable<float> Smooth(float[] channel)
    {
        var pooled = new float[Symbols];
        for (int i = 0; i < channel.Length; i++)
        {
            pooled[i % Symbols] += channel[i] + 0.001f;
        }

        float total = pooled.Sum();
        return channel.Select((count, i) => count + (Borrowed * pooled[i % Symbols] / total));
    }
}
