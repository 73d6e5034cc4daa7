namespace RobustNtc.Codec.Kernels;

/// <summary>Cuts a plane's positions into runs whose activations stay in the cache, and shares them among the cores.</summary>
internal static class Tiles
{
    public const int Positions = 48;

    // Waking another thread costs more than it saves on a thumbnail.
    private const int MinParallelTiles = 4;

    /// <param name="work">Takes the first position and the count.</param>
    public static void For(int positions, Action<int, int> work, int perTile = Positions)
    {
        int tiles = (positions + perTile - 1) / perTile;
        if (tiles >= MinParallelTiles)
        {
            Parallel.For(0, tiles, Cores.Options(), Run);
            return;
        }

        for (int tile = 0; tile < tiles; tile++)
        {
            Run(tile);
        }

        void Run(int tile) => work(tile * perTile, Math.Min(perTile, positions - (tile * perTile)));
    }
}
