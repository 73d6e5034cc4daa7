using System.Numerics;

namespace RobustNtc.Codec;

/// <summary>What the side information says of each latent: y ~ N(μ, σ²). Latents are in raster order, channels last.</summary>
/// <param name="count">The number of latents, a multiple of 16.</param>
/// <param name="sigmas">The σ of each level.</param>
internal sealed class Prior(int count, float[] sigmas) : IDisposable
{
    private int[]? _histogram;

    public int Count => count;

    public Rented<float> Means { get; } = new(count);

    /// <summary>Indices into <see cref="Sigmas"/>; the same on every processor.</summary>
    public Rented<byte> Levels { get; } = new(count);

    public float[] Sigmas => sigmas;

    /// <summary>Null if every position has all its channels.</summary>
    public LatentMap? Map { get; init; }

    /// <summary>For each position, a matrix whose columns are its colour axes. Null unless the model is complete.</summary>
    public Func<int, Matrix4x4>? Axes { get; set; }

    /// <summary>How many latents have each σ level. They are counted once, so the levels must be final.</summary>
    public int[] Histogram() => _histogram ??= CountLevels();

    public void Dispose()
    {
        Means.Dispose();
        Levels.Dispose();
    }

    private int[] CountLevels()
    {
        // Neighbours often share a level; separate tallies keep their increments from waiting on one another.
        const int N = SigmaLevels.Count;
        Span<int> tally = stackalloc int[4 * N];
        ReadOnlySpan<byte> levels = Levels.Span;
        for (int i = 0; i < levels.Length; i += 4)
        {
            tally[levels[i]]++;
            tally[N + levels[i + 1]]++;
            tally[(2 * N) + levels[i + 2]]++;
            tally[(3 * N) + levels[i + 3]]++;
        }

        var histogram = new int[N];
        for (int i = 0; i < tally.Length; i++)
        {
            histogram[i % N] += tally[i];
        }

        return histogram;
    }
}
