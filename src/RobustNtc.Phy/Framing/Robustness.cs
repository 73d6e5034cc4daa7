namespace RobustNtc.Phy.Framing;

/// <summary>One of format 2's lengths of preamble and header.</summary>
/// <param name="Level">Its code in the header.</param>
/// <param name="HeaderUnits">A unit is as many symbols as hold 512 samples without their prefixes, so it is as sturdy on every grid.</param>
/// <param name="LowestSnrDb">
/// The SNR of a fade, over the whole sampled band, down to which about 98% of headers are found and decoded through TDL-C.
/// </param>
internal sealed record Robustness(int Level, int PreamblePeriods, int HeaderUnits, double LowestSnrDb)
{
    /// <summary>From the shortest to the sturdiest.</summary>
    public static IReadOnlyList<Robustness> Levels { get; } =
    [
        new(0, PreamblePeriods: 2, HeaderUnits: 1, LowestSnrDb: 3),
        new(1, PreamblePeriods: 2, HeaderUnits: 2, LowestSnrDb: 0),
        new(2, PreamblePeriods: 3, HeaderUnits: 2, LowestSnrDb: -2),
        new(3, PreamblePeriods: 3, HeaderUnits: 3, LowestSnrDb: -4),
        new(4, PreamblePeriods: 4, HeaderUnits: 4, LowestSnrDb: -5.5),
        new(5, PreamblePeriods: 5, HeaderUnits: 6, LowestSnrDb: -7),
        new(6, PreamblePeriods: 6, HeaderUnits: 8, LowestSnrDb: -8),
        new(7, PreamblePeriods: 7, HeaderUnits: 10, LowestSnrDb: -9),
        new(8, PreamblePeriods: 8, HeaderUnits: 13, LowestSnrDb: -10),
    ];

    /// <summary>The shortest that works at an SNR, or the sturdiest if none does.</summary>
    public static Robustness For(double snrDb) => Levels.FirstOrDefault(level => level.LowestSnrDb <= snrDb, Levels[^1]);

    public int HeaderSymbols(Grid grid) => HeaderUnits * (Preamble.Period / grid.Size);
}
