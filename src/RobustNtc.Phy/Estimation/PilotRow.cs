using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Least-squares measurements of the channel across the band: known cells as received, over what was sent.</summary>
/// <param name="Values">In <see cref="SlotOrder"/>. A row of the body has only the pilots' vectors.</param>
/// <param name="Cells">How many cells each value is worth: more for a mean, less under an interferer, and 0 where there is none.</param>
/// <param name="Symbol">The symbol that lanes count from, as <see cref="Timeline"/> numbers them.</param>
/// <param name="LaneSymbols">How many symbols later each lane was measured. It is the same in every vector.</param>
internal sealed record PilotRow(IqLanes[] Values, Lanes[] Cells, int Symbol, int[] LaneSymbols)
{
    /// <summary>The <see cref="LaneSymbols"/> of a row that is all from one symbol.</summary>
    public static int[] Simultaneous { get; } = new int[IqLanes.Count];

    /// <summary>The row with less weight on the values that have more noise than the rest.</summary>
    /// <param name="extra">The variance that each cell of a batch has gained, by subcarrier. Null if none has.</param>
    /// <param name="firstLane">The lane of that batch that holds <see cref="Symbol"/>.</param>
    /// <param name="noise">The variance of the rest.</param>
    public PilotRow Weighed(SlotOrder order, Lanes[]? extra, int firstLane, float noise)
    {
        if (extra is null)
        {
            return this;
        }

        Lanes[] cells = [.. Cells];
        ReadOnlySpan<float> variances = extra.Floats();
        for (int subcarrier = 0; subcarrier < extra.Length; subcarrier++)
        {
            int slot = order.Slots[subcarrier],
                lane = firstLane + LaneSymbols[slot % IqLanes.Count];
            cells.Floats()[slot] *= noise / (noise + variances[(subcarrier * IqLanes.Count) + lane]);
        }

        return this with
        {
            Cells = cells,
        };
    }
}

/// <summary>Numbers a burst's symbols: the header's from 0, the body's after them, and the preamble's periods from −1 back.</summary>
internal readonly record struct Timeline(Grid Body, int HeaderSymbols)
{
    /// <summary>The middle of what a symbol's FFT window sees, in samples from the start of the header.</summary>
    public double TimeOf(int symbol)
    {
        if (symbol < 0)
        {
            return ((symbol + 0.5) * Preamble.Period) - Body.Base.WindowLead;
        }

        Grid grid = symbol < HeaderSymbols ? Body.Base : Body;
        int inHeader = Math.Min(symbol, HeaderSymbols);
        double start = (inHeader * Body.Base.SymbolSamples) + ((double)(symbol - inHeader) * Body.SymbolSamples);
        return start + grid.Prefix - grid.WindowLead + (grid.Size / 2);
    }
}
