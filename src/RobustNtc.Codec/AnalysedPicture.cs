using System.Numerics.Tensors;

namespace RobustNtc.Codec;

/// <summary>A picture after the analysis transform and the hyperprior, before anything that depends on the channel.</summary>
/// <param name="Side">The side information: the hyper-latents z, range-coded.</param>
/// <param name="Latents">y = g_a(picture).</param>
/// <param name="Prior">The μ and σ of each latent, as the receiver will derive them from z.</param>
internal sealed record AnalysedPicture(int Width, int Height, Rented<float> Latents, byte[] Side, Prior Prior) : IDisposable
{
    private readonly List<Rented<float>> _lent = [];

    /// <summary>If it is set, a layered scheme leaves here what it did not send of y − μ, as a sender of video must know.</summary>
    public Rented<float>? Remainder { get; init; }

    /// <summary>y − μ, for the caller to dispose of.</summary>
    public Rented<float> Residuals()
    {
        var residuals = new Rented<float>(Prior.Count);
        TensorPrimitives.Subtract(Latents.Span, Prior.Means.Span, residuals.Span);
        return residuals;
    }

    /// <summary>Room for a payload's values, which lasts until the picture is disposed of. Its contents are undefined.</summary>
    public Memory<float> Rent(int count)
    {
        _lent.Add(new Rented<float>(count));
        return _lent[^1].Memory;
    }

    public void Dispose()
    {
        _lent.ForEach(values => values.Dispose());
        Latents.Dispose();
        Prior.Dispose();
        Remainder?.Dispose();
    }
}
