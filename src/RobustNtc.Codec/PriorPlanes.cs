using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec;

/// <summary>A <see cref="Prior"/> as a real-time hyperprior gives it: every channel's σ level, and μ for the lowest channels alone.</summary>
internal sealed record PriorPlanes(Plane Means, int Channels, float[] Sigmas) : IDisposable
{
    public Rented<byte> Levels { get; } = new(Means.Positions * Channels);

    public Span<byte> LevelsAt(int position, int count = 1) => Levels.At(position, count, Channels);

    /// <param name="map">The latents to keep; null for all.</param>
    public Prior ToPrior(LatentMap? map = null)
    {
        var prior = new Prior(map?.Count ?? Levels.Span.Length, Sigmas) { Map = map };
        Tiles.For(Means.Positions, (first, count) =>
        {
            for (int at = first; at < first + count; at++)
            {
                Range own = map?.Range(at) ?? (at * Channels)..((at + 1) * Channels);
                Means.At(at).CopyTo(prior.Means.Span[own]);
                prior.Means.Span[own][Means.Channels..].Clear();
                if (map is null)
                {
                    LevelsAt(at).CopyTo(prior.Levels.Span[own]);
                }
                else
                {
                    map.Pack(at, LevelsAt(at), prior.Levels.Span);
                }
            }
        });
        return prior;
    }

    public void Dispose()
    {
        Means.Dispose();
        Levels.Dispose();
    }
}
