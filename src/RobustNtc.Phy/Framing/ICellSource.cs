using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>The contents of one section of a burst.</summary>
internal interface ICellSource
{
    Section Section { get; }

    /// <summary>Adds the section's share of a batch to what the cells hold, one vector per used subcarrier. Sections may overlap.</summary>
    void AddTo(int batch, Span<IqLanes> cells);

    /// <summary>The same contents, encrypted.</summary>
    ICellSource Encrypt(ISectionCipher cipher);
}
