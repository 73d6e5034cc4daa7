namespace RobustNtc.Phy;

/// <summary>How often a pilot subcarrier gives up a cell of the body. Each value's number is its code in the header.</summary>
internal enum PilotDensity
{
    /// <summary>Once in 16 symbols: 3.1% of the cells on the two wider grids, and 6.25% on the narrower.</summary>
    Sparse,

    /// <summary>Once in 8 symbols.</summary>
    Medium,

    /// <summary>Once in 4 symbols.</summary>
    Dense,
}
