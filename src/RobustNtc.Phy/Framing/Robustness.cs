namespace RobustNtc.Phy.Framing;

/// <summary>One of format 2's lengths of preamble and header.</summary>
/// <param name="Level">Its code in the header.</param>
/// <param name="HeaderUnits">A unit is as many symbols as hold 512 samples without their prefixes, so it is as sturdy on every grid.</param>
/// <param name="LowestSnrDb">
/// The SNR of a fade, over the whole sampled band, down to which about 99% of headers are found and decoded
/// through TDL-C, as measured.
/// </param>
internal sealed record Robustness(int Level, int PreamblePeriods, int HeaderUnits, double LowestSnrDb)
{
    /// <summary>From the shortest to the sturdiest.</summary>
    public static IReadOnlyList<Robustness> Levels { get; } =
    [
        new(0, PreamblePeriods: 2, HeaderUnits: 1, LowestSnrDb: 1),
        new(1, PreamblePeriods: 2, HeaderUnits: 2, LowestSnrDb: -1.5),
        new(2, PreamblePeriods: 3, HeaderUnits: 2, LowestSnrDb: -3.5),
        new(3, PreamblePeriods: 3, HeaderUnits: 3, LowestSnrDb: -5),
        new(4, PreamblePeriods: 4, HeaderUnits: 4, LowestSnrDb: -6.5),
        new(5, PreamblePeriods: 4, HeaderUnits: 5, LowestSnrDb: -7.5),
        new(6, PreamblePeriods: 5, HeaderUnits: 6, LowestSnrDb: -8.5),
        new(7, PreamblePeriods: 6, HeaderUnits: 8, LowestSnrDb: -9.5),
        new(8, PreamblePeriods: 7, HeaderUnits: 10, LowestSnrDb: -10.5),
        new(9, PreamblePeriods: 8, HeaderUnits: 13, LowestSnrDb: -11),
    ];

    /// <summary>The shortest that works at an SNR, or the sturdiest if none does.</summary>
    public static Robustness For(double snrDb) => Levels.FirstOrDefault(level => level.LowestSnrDb <= snrDb, Levels[^1]);

    public int HeaderSymbols(Grid grid) => HeaderUnits * (Preamble.Period / grid.Size);
}
