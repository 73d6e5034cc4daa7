using System.Numerics.Tensors;

namespace RobustNtc.Codec;

/// <summary>A picture after the networks, before anything that depends on the channel.</summary>
/// <param name="Side">The range-coded z.</param>
/// <param name="Histogram">The latents at each σ level.</param>
internal sealed record AnalysedPicture(int Width, int Height, Rented<float> Latents, byte[] Side, Prior Prior, int[] Histogram)
    : IDisposable
{
    /// <summary>y − μ, for the caller to dispose of.</summary>
    public Rented<float> Residuals()
    {
        var residuals = new Rented<float>(Prior.Count);
        TensorPrimitives.Subtract(Latents.Span, Prior.Means.Span, residuals.Span);
        return residuals;
    }

    public void Dispose()
    {
        Latents.Dispose();
        Prior.Dispose();
    }
}
