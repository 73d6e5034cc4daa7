using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>A run of body symbols under one loading.</summary>
/// <remarks>
/// Its bits are ordered by batch, then subcarrier, then bit of the cell (I and Q in turn, signs first), then symbol.
/// </remarks>
internal sealed record Section(Loading Loading, int FirstSymbol, int Symbols)
{
    public int EndSymbol => FirstSymbol + Symbols;

    public long Bits => Loading.Capacity(FirstSymbol, Symbols);

    /// <summary>The bits that cross the band once.</summary>
    public long Period => Math.Min(Bits, Loading.Capacity(0, IqLanes.Count));

    public int FirstBatch => FirstSymbol / IqLanes.Count;

    public int EndBatch => Symbols == 0 ? FirstBatch : IqLanes.For(EndSymbol);

    /// <summary>The lanes of a batch that belong to the section; none if it lies elsewhere.</summary>
    public (int From, int To) LanesIn(int batch) =>
        (
            Math.Clamp(FirstSymbol - (batch * IqLanes.Count), 0, IqLanes.Count),
            Math.Clamp(EndSymbol - (batch * IqLanes.Count), 0, IqLanes.Count)
        );
}
