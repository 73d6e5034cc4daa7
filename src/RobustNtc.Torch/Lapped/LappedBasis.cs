using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Torch.Lapped;

/// <summary>
/// The lapped biorthogonal transform that training starts from, as 2×2 convolutions over <see cref="BlockDct"/>.
/// </summary>
/// <remarks>
/// It is a DCT after a <see cref="BoundaryFilter"/>.
/// Starting from a good transform is what lets the model train on a CPU, and this one has no block edges.
/// </remarks>
internal static class LappedBasis
{
    private const int Side = BlockDct.Side,
        Half = Side / 2;

    // For luma and the two chroma planes: a chroma coefficient ranks with luma of this many times its frequency.
    private static readonly double[] FrequencyWeights = [1, 2.1, 2.5];

    /// <summary>Weights [tap, coefficient, latent]; the taps are the four blocks around a latent, row by row.</summary>
    public static float[] Analysis(int latents) =>
        Fill(latents, BoundaryFilter.Of(Math.Sqrt(2)), (tap, c, l) => (((tap * BlockDct.Coefficients) + c) * latents) + l);

    /// <summary>Weights [tap, latent, coefficient]; the taps are the four latents around a block, row by row.</summary>
    public static float[] Synthesis(int latents) =>
        Fill(
            latents,
            BoundaryFilter.Of(1 / Math.Sqrt(2)),
            (tap, c, l) => ((((3 - tap) * latents) + l) * BlockDct.Coefficients) + c
        );

    /// <summary>
    /// Coefficients by falling expected energy: the three DC terms first, and chroma at about half luma's bandwidth.
    /// </summary>
    public static int[] Order() =>
        [
            .. Enumerable
                .Range(0, BlockDct.Coefficients)
                .OrderBy(i =>
                {
                    var (plane, v, u) = BlockDct.Locate(i);
                    return Math.Sqrt((v * v) + (u * u)) * FrequencyWeights[plane];
                }),
        ];

    /// <summary>The separable 2-D weights of "inverse DCT, boundary filter, DCT half a block further on".</summary>
    /// <param name="index">The place of a weight, from its tap, coefficient and latent.</param>
    private static float[] Fill(int latents, Matrix<double> filter, Func<int, int, int, int> index)
    {
        var dct = Matrix<double>.Build.Dense(Side, Side, (k, n) => BlockDct.Cosine(Side, k, n));
        Matrix<double> filtered = filter * dct.Transpose();

        // The 1-D transform, as the part from the block before the latent and the part from the block after it.
        double[][,] fromBlock =
        [
            (dct.SubMatrix(0, Side, 0, Half) * filtered.SubMatrix(Half, Half, 0, Side)).ToArray(),
            (dct.SubMatrix(0, Side, Half, Half) * filtered.SubMatrix(0, Half, 0, Side)).ToArray(),
        ];
        int[] order = Order();
        var weights = new float[4 * BlockDct.Coefficients * latents];
        for (int latent = 0; latent < latents; latent++)
        {
            var to = BlockDct.Locate(order[latent]);
            for (int coefficient = 0; coefficient < BlockDct.Coefficients; coefficient++)
            {
                var from = BlockDct.Locate(coefficient);
                for (int tap = 0; tap < 4 && from.Plane == to.Plane; tap++)
                {
                    weights[index(tap, coefficient, latent)] = (float)(
                        fromBlock[tap / 2][to.Vertical, from.Vertical] * fromBlock[tap % 2][to.Horizontal, from.Horizontal]
                    );
                }
            }
        }

        return weights;
    }
}
