using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec;

/// <summary>
/// The receiver's posterior for each latent. It starts as the prior (μ, σ), and decoding the payload updates it.
/// </summary>
internal sealed class LatentEstimate : IDisposable
{
    public LatentEstimate(Prior prior)
    {
        Values = new Rented<float>(prior.Count);
        Deviations = new Rented<float>(prior.Count);
        Tiles.For(
            prior.Count,
            (first, count) =>
            {
                prior.Means.Span.Slice(first, count).CopyTo(Values.Span[first..]);
                ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span.Slice(first, count);
                Span<float> deviations = Deviations.Span.Slice(first, sigmaLevels.Length),
                    sigmas = prior.Sigmas;
                for (int i = 0; i < sigmaLevels.Length; i++)
                {
                    deviations[i] = sigmas[sigmaLevels[i]];
                }
            },
            perTile: 1 << 15
        );
    }

    /// <summary>The posterior mean ŷ.</summary>
    public Rented<float> Values { get; }

    /// <summary>The posterior standard deviation.</summary>
    public Rented<float> Deviations { get; }

    public void Dispose()
    {
        Values.Dispose();
        Deviations.Dispose();
    }
}
