namespace RobustNtc.Codec.Kernels;

/// <summary>Cuts a plane's positions into runs whose activations stay in the cache, and shares them among the cores.</summary>
internal static class Tiles
{
    public const int Positions = 48;

    /// <summary>Gives each core the same number of equal tiles, of at most <see cref="Positions"/>.</summary>
    /// <param name="work">Takes the first position and the count.</param>
    public static void For(int positions, Action<int, int> work) =>
        ForEqualParts(positions, perCore: DivideUp(positions, Cores.Count * Positions), least: Positions / 3, work);

    public static void For(int positions, Action<int, int> work, int perTile)
    {
        int tiles = DivideUp(positions, perTile);
        if (tiles == 1)
        {
            work(0, positions);
            return;
        }

        WorkerPool.For(tiles, Cores.Count, tile => work(tile * perTile, Math.Min(perTile, positions - (tile * perTile))));
    }

    /// <summary>For work that costs something at each band's edge: bands of about so many rows, and as many for each core.</summary>
    public static void ForBands(int rows, int about, Action<int, int> work) =>
        ForEqualParts(rows, perCore: rows / about / Cores.Count, least: DivideUp(about, 4), work);

    private static void ForEqualParts(int count, int perCore, int least, Action<int, int> work) =>
        For(count, work, Math.Max(least, DivideUp(count, Cores.Count * Math.Max(1, perCore))));

    private static int DivideUp(int count, int divisor) => (count + divisor - 1) / divisor;
}
