namespace RobustNtc.Codec;

/// <summary>A picture after the networks, before anything that depends on the channel.</summary>
/// <param name="Side">The range-coded z.</param>
/// <param name="Histogram">The latents at each σ level.</param>
internal sealed record AnalysedPicture(int Width, int Height, Rented<float> Latents, byte[] Side, Prior Prior, int[] Histogram)
    : IDisposable
{
    public void Dispose()
    {
        Latents.Dispose();
        Prior.Dispose();
    }
}
