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
                SigmaLevels.LookUp(prior.Levels.Span.Slice(first, count), prior.Sigmas, Deviations.Span.Slice(first, count));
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
