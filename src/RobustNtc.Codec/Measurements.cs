using System.Runtime.Intrinsics;

namespace RobustNtc.Codec;

/// <summary>The latents that were sent unquantised, in raster order: each as it was measured, and its Gaussian prior.</summary>
/// <remarks>The floats have a vector of slack, which holds anything.</remarks>
internal sealed class Measurements(int count) : IDisposable
{
    private static readonly int Slack = Vector512<float>.Count;

    /// <summary>Of the latents, rising.</summary>
    public Rented<int> Indices { get; } = new(count);

    /// <summary>Each is its latent plus Gaussian noise.</summary>
    public Rented<float> Values { get; } = new(count + Slack);

    /// <summary>The variance of that noise.</summary>
    public Rented<float> Noise { get; } = new(count + Slack);

    public Rented<float> Means { get; } = new(count + Slack);

    public Rented<float> Variances { get; } = new(count + Slack);

    /// <summary>Where the measurements of a run of latents lie.</summary>
    public Range Of(Range latents) => FirstFrom(latents.Start.Value)..FirstFrom(latents.End.Value);

    public void Dispose()
    {
        Indices.Dispose();
        Values.Dispose();
        Noise.Dispose();
        Means.Dispose();
        Variances.Dispose();
    }

    private int FirstFrom(int latent) => Indices.Span.BinarySearch(latent) is var at && at < 0 ? ~at : at;
}
