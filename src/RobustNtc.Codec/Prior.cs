using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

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
        Span<int> tally = stackalloc int[8 * N];
        ref int first = ref tally[0];
        foreach (ulong eight in MemoryMarshal.Cast<byte, ulong>(Levels.Span))
        {
            Tally(ref first, eight, 0);
            Tally(ref first, eight, 1);
            Tally(ref first, eight, 2);
            Tally(ref first, eight, 3);
            Tally(ref first, eight, 4);
            Tally(ref first, eight, 5);
            Tally(ref first, eight, 6);
            Tally(ref first, eight, 7);
        }

        var histogram = new int[N];
        for (int i = 0; i < tally.Length; i++)
        {
            histogram[i % N] += tally[i];
        }

        return histogram;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Tally(ref int tallies, ulong levels, int place) =>
            Unsafe.Add(ref tallies, (nuint)(place * N) + (nuint)((levels >> (8 * place)) & (N - 1)))++;
    }
}
