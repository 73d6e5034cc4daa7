using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec;

/// <summary>
/// The receiver's posterior for each latent. It starts as the prior (μ, σ), and decoding the payload updates it.
/// </summary>
internal sealed class LatentEstimate : IDisposable
{
    public LatentEstimate(Prior prior)
        : this(prior, new Rented<float>(prior.Count)) => Values.CopyFrom(prior.Means);

    private LatentEstimate(Prior prior, Rented<float> values)
    {
        Values = values;
        Deviations = new Rented<float>(prior.Count);
        Tiles.For(
            prior.Count,
            (first, count) =>
                SigmaLevels.LookUp(prior.Levels.Span.Slice(first, count), prior.Sigmas, Deviations.Span.Slice(first, count)),
            perTile: 1 << 15
        );
    }

    /// <summary>The posterior mean ŷ.</summary>
    public Rented<float> Values { get; }

    /// <summary>The posterior standard deviation.</summary>
    public Rented<float> Deviations { get; }

    /// <summary>Takes over the prior's means and updates them where they are, which spares a copy.</summary>
    public static LatentEstimate InPlace(Prior prior) => new(prior, prior.Means);

    public void Dispose()
    {
        Values.Dispose();
        Deviations.Dispose();
    }
}
