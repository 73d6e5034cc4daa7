using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using RobustNtc.Codec;

namespace RobustNtc.Lab.Paper;

/// <summary>Keeps what a model makes of each picture before the channel, for experiments that send one picture many times.</summary>
internal sealed class CachedTransforms(ITransforms inner) : ITransforms
{
    // About 1 GB for each model. Pictures past it are analysed every time.
    private const long MaxValues = 1L << 28;

    private readonly ConcurrentDictionary<Picture, float[]> _latents = new();
    private readonly ConcurrentDictionary<(UInt128 Side, int Width), (float[] Means, byte[] Levels, float[] Sigmas)> _priors =
        new();
    private long _values;

    public int SideChannels => inner.SideChannels;

    public string? SizeProblem(int width, int height) => inner.SizeProblem(width, height);

    public (int Columns, int Rows)? Positions(int width, int height) => inner.Positions(width, height);

    public int SideCount(int width, int height) => inner.SideCount(width, height);

    public int SideColumns(int width) => inner.SideColumns(width);

    public Rented<float> Analyse(Picture picture)
    {
        if (_latents.TryGetValue(picture, out float[]? kept))
        {
            var copy = new Rented<float>(kept.Length);
            kept.CopyTo(copy.Span);
            return copy;
        }

        Rented<float> latents = inner.Analyse(picture);
        if (HasRoomFor(latents.Span.Length))
        {
            _latents[picture] = latents.Span.ToArray();
        }

        return latents;
    }

    public Rented<float> HyperAnalyse(Rented<float> latents, int width, int height) => inner.HyperAnalyse(latents, width, height);

    public Prior HyperSynthesise(Rented<float> side, int width, int height)
    {
        // Adding zero turns −0, which rounding leaves at the sender, into the receiver's 0.
        float[] z = Array.ConvertAll(side.Span.ToArray(), value => value + 0f);
        var key = (XxHash128.HashToUInt128(MemoryMarshal.AsBytes<float>(z)), width);
        if (_priors.TryGetValue(key, out var kept))
        {
            var copy = new Prior(kept.Means.Length, kept.Sigmas);
            kept.Means.CopyTo(copy.Means.Span);
            kept.Levels.CopyTo(copy.Levels.Span);
            return copy;
        }

        Prior prior = inner.HyperSynthesise(side, width, height);
        if (HasRoomFor(prior.Count))
        {
            _priors[key] = (prior.Means.Span.ToArray(), prior.Levels.Span.ToArray(), prior.Sigmas);
        }

        return prior;
    }

    public Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height) =>
        inner.Synthesise(estimate, prior, width, height);

    private bool HasRoomFor(int values) => Interlocked.Add(ref _values, values) <= MaxValues;
}
