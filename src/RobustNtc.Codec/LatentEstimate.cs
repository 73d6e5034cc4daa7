namespace RobustNtc.Codec;

/// <summary>The receiver's belief about each latent. It starts as the prior, and the payload sharpens it.</summary>
internal sealed class LatentEstimate : IDisposable
{
    public LatentEstimate(Prior prior)
    {
        (Values, Deviations) = (new(prior.Count), new(prior.Count));
        prior.Means.Span.CopyTo(Values.Span);
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        Span<float> deviations = Deviations.Span,
            sigmas = prior.Sigmas;
        for (int i = 0; i < levels.Length; i++)
        {
            deviations[i] = sigmas[levels[i]];
        }
    }

    /// <summary>The mean.</summary>
    public Rented<float> Values { get; }

    /// <summary>The standard deviation.</summary>
    public Rented<float> Deviations { get; }

    public void Dispose()
    {
        Values.Dispose();
        Deviations.Dispose();
    }
}
