namespace RobustNtc.Codec.Kernels;

/// <summary>Cuts a plane's positions into runs whose activations stay in the cache, and shares them among the cores.</summary>
internal static class Tiles
{
    public const int Positions = 48;

    /// <summary>In tiles of at most <see cref="Positions"/>. Those of a small plane are made equal, and as many for each core.</summary>
    /// <param name="work">Takes the first position and the count.</param>
    public static void For(int positions, Action<int, int> work)
    {
        int rounds = Math.Max(1, (positions + (Cores.Count * Positions) - 1) / (Cores.Count * Positions)),
            tiles = rounds * Cores.Count;
        For(positions, work, Math.Max(Positions / 3, (positions + tiles - 1) / tiles));
    }

    public static void For(int positions, Action<int, int> work, int perTile)
    {
        int tiles = (positions + perTile - 1) / perTile;
        if (tiles == 1)
        {
            work(0, positions);
            return;
        }

        WorkerPool.For(tiles, Cores.Count, tile => work(tile * perTile, Math.Min(perTile, positions - (tile * perTile))));
    }

    /// <summary>For work that costs something at each band's edge: bands of about so many rows, and as many for each core.</summary>
    public static void ForBands(int rows, int about, Action<int, int> work)
    {
        int bands = Cores.Count * Math.Max(1, rows / about / Cores.Count);
        For(rows, work, Math.Max((about + 3) / 4, (rows + bands - 1) / bands));
    }
}
