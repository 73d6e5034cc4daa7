namespace RobustNtc.Phy.Framing;

/// <summary>All that fixes a burst's waveform but for its length and contents.</summary>
/// <param name="Grid">The body's grid: from <see cref="Grid.ForBody"/> from format 2 on, and from <see cref="Grid.Air"/> in format 1.</param>
internal sealed record BurstShape(Grid Grid, Robustness Robustness)
{
    // Pilots for this shift lose the least at worst, over all shifts from 0 to 1 kHz. They are Sparse from −5 dB up.
    private const double AssumedDopplerHz = 180;

    // From this much motion in a period of the preamble (600 Hz on the widest grid), the header needs a margin.
    private const double FastCyclesPerPeriod = 0.02,
        FastMarginDb = 1.5;

    /// <summary>The air format.</summary>
    public int Version { get; init; } = Grid == Grid.Base ? 1 : BurstHeader.CurrentVersion;

    /// <summary>The header ends with a <see cref="BurstHeader.Seal"/>, and the body is encrypted.</summary>
    public bool IsKeyed { get; init; }

    public int PreamblePeriods => Robustness.PreamblePeriods;

    /// <summary>The symbols of one coded block of the header.</summary>
    public int BlockSymbols => Robustness.HeaderSymbols(Grid);

    /// <summary>A precoder takes a further block, and so does a seal.</summary>
    public int HeaderSymbols => (1 + (Grid.IsPrecoded ? 1 : 0) + (IsKeyed ? 1 : 0)) * BlockSymbols;

    /// <summary>The bytes that the header carries for the link layer.</summary>
    public int ContentBytes => Version == 1 ? BurstHeader.Format1ContentBytes : BurstHeader.ContentBytes;

    /// <summary>Format 1's only shape: three periods, and a header of two units.</summary>
    public static BurstShape Format1(Grid grid) => new(grid.Base, Robustness.Levels[2]);

    /// <summary>The shape that costs the least on a channel. It keeps the grid's antenna mode.</summary>
    /// <param name="lowestSnrDb">The SNR of the worst fade in which preamble and header must work, over the whole band.</param>
    /// <param name="dopplerHz">Null if it is unknown: the pilots then serve from 0 to 1 kHz.</param>
    /// <param name="snrDb">The SNR that is expected.</param>
    public static BurstShape Choose(Grid grid, double lowestSnrDb, double? dopplerHz, double snrDb, CyclicPrefix prefix)
    {
        bool movesInHeader = dopplerHz * Preamble.Period / grid.SampleRateHz > FastCyclesPerPeriod;
        return new BurstShape(
            grid.ForBody(DensityFor(grid, dopplerHz ?? AssumedDopplerHz, snrDb), prefix, grid.Mode),
            Robustness.For(lowestSnrDb - (movesInHeader ? FastMarginDb : 0))
        );
    }

    /// <summary>The symbols on air for a body of so many: two antenna ports send whole pairs.</summary>
    public int Padded(int bodySymbols) => bodySymbols + (bodySymbols % Grid.Ports);

    /// <summary>A whole burst's length, from the preamble to the last taper.</summary>
    public long Samples(int bodySymbols) =>
        (PreamblePeriods * Preamble.Period)
        + (HeaderSymbols * Grid.Base.SymbolSamples)
        + ((long)Padded(bodySymbols) * Grid.SymbolSamples)
        + Grid.Taper;

    /// <summary>The most body symbols in a burst of so many samples; negative if not even the header fits.</summary>
    public int BodySymbolsWithin(double samples) =>
        (int)
            Math.Min(
                BurstHeader.MaxBodySymbols - Grid.Ports,
                Grid.Ports * Math.Floor((samples - Samples(0)) / (Grid.Ports * Grid.SymbolSamples))
            );

    private static PilotDensity DensityFor(Grid grid, double dopplerHz, double snrDb)
    {
        // Fitted to where Medium and Sparse carry equal mutual information through TDL-C. In noise, pilots pay for themselves sooner.
        double evenHz = (grid.Size > 64 ? 850 : 650) * Math.Min(1, Math.Pow(10, (snrDb - 8) / 21));
        return (dopplerHz / evenHz) switch
        {
            > 3 => PilotDensity.Dense,
            > 1 => PilotDensity.Medium,
            _ => PilotDensity.Sparse,
        };
    }
}
