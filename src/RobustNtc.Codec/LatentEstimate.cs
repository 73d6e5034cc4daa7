namespace RobustNtc.Codec;

/// <summary>The receiver's belief about each latent. It starts as the prior, and the payload sharpens it.</summary>
internal sealed class LatentEstimate : IDisposable
{
    public LatentEstimate(Prior prior)
    {
        (Values, Doubts) = (new(prior.Count), new(prior.Count));
        prior.Means.Span.CopyTo(Values.Span);
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        Span<float> doubts = Doubts.Span,
            sigmas = prior.Sigmas;
        for (int i = 0; i < levels.Length; i++)
        {
            doubts[i] = sigmas[levels[i]];
        }
    }

    /// <summary>The mean.</summary>
    public Rented<float> Values { get; }

    /// <summary>The standard deviation.</summary>
    public Rented<float> Doubts { get; }

    public void Dispose()
    {
        Values.Dispose();
        Doubts.Dispose();
    }
}
