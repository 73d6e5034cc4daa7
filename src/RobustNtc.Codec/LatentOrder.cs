namespace RobustNtc.Codec;

/// <summary>Sorts latents by σ level, and within a level leaves them in raster order.</summary>
internal static class LatentOrder
{
    /// <summary>The indices of the first so many, and one spare entry.</summary>
    /// <param name="ranking">Every level, from the first to the last.</param>
    public static Rented<int> First(int count, Prior prior, int[] histogram, IEnumerable<int> ranking)
    {
        Span<int> next = stackalloc int[SigmaLevels.Count];
        int start = 0;
        foreach (int level in ranking)
        {
            (next[level], start) = (start, start + histogram[level]);
        }

        var order = new Rented<int>(count + 1);
        Span<int> indices = order.Span;
        ReadOnlySpan<byte> levels = prior.Levels.Span;
        for (int i = 0; i < levels.Length; i++)
        {
            indices[Math.Min(next[levels[i]]++, count)] = i;
        }

        return order;
    }
}
