namespace RobustNtc.Codec;

/// <summary>A stable counting sort of latents by σ level: within a level they stay in raster order.</summary>
internal static class LatentOrder
{
    /// <summary>The indices of the first <paramref name="count"/> latents in sorted order.</summary>
    /// <param name="ranking">Every level, in the order wanted.</param>
    /// <param name="histogram">How many latents have each level.</param>
    /// <returns>One entry more than asked for. All later latents are written to that one, which saves a branch.</returns>
    public static Rented<int> First(int count, Prior prior, int[] histogram, IEnumerable<int> ranking)
    {
        Span<int> next = stackalloc int[SigmaLevels.Count];
        int start = 0;
        foreach (int level in ranking)
        {
            next[level] = start;
            start += histogram[level];
        }

        var order = new Rented<int>(count + 1);
        Span<int> indices = order.Span;
        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        for (int i = 0; i < sigmaLevels.Length; i++)
        {
            int rank = next[sigmaLevels[i]]++;
            indices[Math.Min(rank, count)] = i;
        }

        return order;
    }
}
