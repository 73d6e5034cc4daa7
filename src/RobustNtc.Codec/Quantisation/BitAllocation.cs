using System.Runtime.CompilerServices;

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
        // For each level: the depth being handed out, and how many more latents get it. It starts above the deepest.
        Span<(int Depth, int Left)> runs = stackalloc (int, int)[SigmaLevels.Count];
        runs.Fill((Counts.GetLength(1), 0));
        for (int i = 0; i < levels.Length; i++)
        {
            ref var run = ref runs[levels[i]];
            if (run.Left == 0)
            {
                run = NextRun(levels[i], run.Depth);
            }

            run.Left--;
            destination[i] = (byte)run.Depth;
        }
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
