using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// How many latents of each σ level get each bit depth. Within a level, the earlier latents get the deeper quantisers.
/// </summary>
/// <param name="Target">The index of the BER target.</param>
/// <param name="Counts">[level, depth].</param>
internal sealed record BitAllocation(int Target, int[,] Counts)
{
    /// <summary>The depth of every latent.</summary>
    public void Depths(ReadOnlySpan<byte> levels, Span<byte> destination)
    {
        // The depth as a staircase over the levels. The few levels that have several depths are marked, and dealt out afterwards.
        const byte Several = byte.MaxValue;
        Span<(byte Level, byte Rise)> stairs = stackalloc (byte, byte)[SigmaLevels.Count];
        int steps = 0;
        for (int level = 0, last = 0; level < Counts.GetLength(0); level++)
        {
            int found = -1;
            for (int depth = 0; depth < Counts.GetLength(1); depth++)
            {
                found =
                    Counts[level, depth] == 0 ? found
                    : found < 0 ? depth
                    : Several;
            }

            if (found >= 0 && found != last)
            {
                stairs[steps++] = ((byte)level, (byte)(found - last));
                last = found;
            }
        }

        // For each level: the depth being handed out, and how many more latents get it. It starts above the deepest.
        Span<(int Depth, int Left)> runs = stackalloc (int, int)[SigmaLevels.Count];
        runs.Fill((Counts.GetLength(1), 0));
        for (int first = 0; first < levels.Length; first += 64)
        {
            Climb(levels[first..], stairs[..steps], destination[first..levels.Length]);
            for (ulong mask = LatentOrder.AtLeast(destination[first..levels.Length], Several); mask != 0; mask &= mask - 1)
            {
                int i = first + BitOperations.TrailingZeroCount(mask);
                ref var run = ref runs[levels[i]];
                if (run.Left == 0)
                {
                    run = NextRun(levels[i], run.Depth);
                }

                run.Left--;
                destination[i] = (byte)run.Depth;
            }
        }
    }

    /// <summary>For up to 64 levels, the sum of the rises that each has reached.</summary>
    private static void Climb(ReadOnlySpan<byte> levels, ReadOnlySpan<(byte Level, byte Rise)> stairs, Span<byte> sums)
    {
        if (levels.Length < 64)
        {
            byte[] padded = [.. levels, .. new byte[64]];
            Climb(padded, stairs, padded);
            padded.AsSpan(0, levels.Length).CopyTo(sums);
            return;
        }

        Vector512<byte> own = Vector512.Create(levels),
            sum = default;
        foreach (var (level, rise) in stairs)
        {
            sum += Vector512.GreaterThanOrEqual(own, Vector512.Create(level)) & Vector512.Create(rise);
        }

        sum.CopyTo(sums);
    }

    /// <summary>The next lower depth that some latents of this level have, and how many have it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private (int Depth, int Left) NextRun(int level, int depth)
    {
        do
        {
            depth--;
        } while (Counts[level, depth] == 0);
        return (depth, Counts[level, depth]);
    }
}
