using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Codec;

/// <summary>A stable counting sort of latents by σ level: within a level they stay in raster order.</summary>
internal static class LatentOrder
{
    /// <summary>The indices of the first <paramref name="count"/> latents in sorted order.</summary>
    /// <param name="ranking">Every level, in the order wanted.</param>
    public static Rented<int> First(int count, Prior prior, IEnumerable<int> ranking)
    {
        var order = new Rented<int>(count);
        using Rented<(int Index, int Rank)> ranks = Ranks(count, prior, ranking);
        Span<int> indices = order.Span;
        foreach (var (index, rank) in ranks.Span[..count])
        {
            indices[rank] = index;
        }

        return order;
    }

    /// <summary>The same latents in raster order, with their ranks. Memory is then read once, and not once for each level.</summary>
    /// <returns>One entry more than asked for. Latents of later ranks are written over, which saves a branch.</returns>
    public static Rented<(int Index, int Rank)> Ranks(int count, Prior prior, IEnumerable<int> ranking)
    {
        int[] histogram = prior.Histogram();
        Span<int> next = stackalloc int[SigmaLevels.Count];
        int start = 0,
            lowest = SigmaLevels.Count;
        foreach (int level in ranking)
        {
            next[level] = start;
            lowest = start < count && histogram[level] > 0 ? Math.Min(lowest, level) : lowest;
            start += histogram[level];
        }

        var found = new Rented<(int, int)>(count + 1);
        Span<(int, int)> ranks = found.Span;
        ReadOnlySpan<byte> sigmaLevels = prior.Levels.Span;
        for (int first = 0, n = 0; first < sigmaLevels.Length; first += 64)
        {
            for (ulong mask = AtLeast(sigmaLevels[first..], lowest); mask != 0; mask &= mask - 1)
            {
                int i = first + BitOperations.TrailingZeroCount(mask),
                    rank = next[sigmaLevels[i]]++;
                ranks[n] = (i, rank);
                n += rank < count ? 1 : 0;
            }
        }

        return found;
    }

    /// <summary>A bit for each of the next 64 values that is not under a bound. Most latents are not sent, so loops visit the set bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong AtLeast(ReadOnlySpan<byte> values, int bound)
    {
        if (values.Length >= 64)
        {
            return Vector512
                .GreaterThanOrEqual(Vector512.Create(values), Vector512.Create((byte)bound))
                .ExtractMostSignificantBits();
        }

        ulong mask = 0;
        for (int i = 0; i < values.Length; i++)
        {
            mask |= (values[i] >= bound ? 1UL : 0) << i;
        }

        return mask;
    }
}
