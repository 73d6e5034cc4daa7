namespace RobustNtc.Codec.Video;

/// <summary>The spectra that a block's residual may have: one of 32 shapes, at one of 28 gains above a frame's noise level.</summary>
/// <remarks>All are in σ levels, eight to the neper, so they are the same on every processor.</remarks>
internal static class Spectra
{
    public const int Shapes = 32,
        Gains = 28;

    public const int LevelsPerGain = 3;

    /// <summary>At gain 0, a shape's peak lies so many levels under the noise level.</summary>
    public const int LowestPeak = 5;

    // e^(1/8). The σ are built by multiplication, which every processor rounds alike.
    private const double Ratio = 1.1331484530668263,
        LowestSigma = 0.001;

    public static float[] Sigmas { get; } = BuildSigmas();

    /// <summary>For each shape and band, the levels below the shape's peak.</summary>
    public static byte[][] Depths { get; } = [.. Enumerable.Range(0, Shapes).Select(Shape)];

    /// <summary>The same for each latent of a tile.</summary>
    public static byte[][] TileDepths { get; } = Array.ConvertAll(Depths, Bands.Spread);

    /// <summary>The level of a shape's peak.</summary>
    public static int Peak(int noiseLevel, int gain) =>
        Math.Clamp(noiseLevel - LowestPeak + (LevelsPerGain * gain), 0, SigmaLevels.Count - 1);

    public static float Variance(int level) => Sigmas[level] * Sigmas[level];

    /// <summary>The level whose σ² is nearest.</summary>
    public static int LevelOf(double variance) =>
        (int)Math.Clamp(Math.Round(4 * Math.Log(variance / (LowestSigma * LowestSigma))), 0, SigmaLevels.Count - 1);

    /// <summary>The first level whose σ is not under a step. It takes no logarithm, so it is the same on every processor.</summary>
    public static int LevelOfStep(float step) => Sigmas.Count(sigma => sigma < step);

    /// <summary>A power law in frequency: four slopes; even, across, upright or wide; with weak chroma or strong.</summary>
    /// <remarks>Shapes that were fitted to the training clips gained only 0.1 dB over these.</remarks>
    private static byte[] Shape(int index)
    {
        double slope = ((double[])[1.1, 0.5, 1.8, 2.6])[index % 4],
            chroma = index / 16 == 0 ? 1.5 : 0.6;
        var (vertical, horizontal) = (((double, double)[])[(1, 1), (0.4, 2.5), (2.5, 0.4), (0.5, 0.5)])[index / 4 % 4];
        return Array.ConvertAll(
            Bands.Centres,
            band =>
            {
                double frequency =
                        double.Hypot(vertical * band.Vertical, horizontal * band.Horizontal) * (band.Plane == 0 ? 1 : 2),
                    nepers =
                        (slope / 2 * Math.Log(1 + (frequency * frequency / 6)))
                        + (band.Plane == 0 ? 0 : chroma + (0.5 * (band.Plane - 1)));
                return (byte)Math.Round(8 * nepers);
            }
        );
    }

    private static float[] BuildSigmas()
    {
        var sigmas = new float[SigmaLevels.Count];
        double sigma = LowestSigma;
        for (int level = 0; level < sigmas.Length; level++, sigma *= Ratio)
        {
            sigmas[level] = (float)sigma;
        }

        return sigmas;
    }
}
