namespace RobustNtc.Phy.Framing;

/// <summary>What the symbols after the preamble say.</summary>
/// <param name="BodySymbols">The symbols that follow.</param>
/// <param name="Content">What the link layer says of the burst: <see cref="BurstShape.ContentBytes"/> bytes.</param>
internal sealed record BurstHeader(BurstShape Shape, int BodySymbols, byte[] Content)
{
    public const int CurrentVersion = 2;

    /// <summary>The link layer's bytes in format 2.</summary>
    public const int ContentBytes = 24;

    public const int Format1ContentBytes = 26;

    /// <summary>About 9 seconds.</summary>
    public const int MaxBodySymbols = 1 << 18;

    /// <summary>The air format. One that differs from the shape's is a later format, which this release can only name.</summary>
    public int Version { get; init; } = Shape.Version;

    /// <summary>Null unless the grid <see cref="Grid.IsPrecoded"/>.</summary>
    public Precoder? Precoder { get; init; }

    /// <summary>Of the whole burst, from the preamble to the last taper.</summary>
    public double AirTimeMs => Shape.Samples(BodySymbols) * 1000.0 / Shape.Grid.SampleRateHz;

    /// <summary>Whether this release can read the body.</summary>
    public bool IsReadable => Version == Shape.Version && BodySymbols <= MaxBodySymbols;

    /// <summary>The header's cells at unit power, symbol by symbol from the lowest subcarrier.</summary>
    public Iq[] Cells()
    {
        if (Content.Length != Shape.ContentBytes)
        {
            throw new InvalidOperationException(
                $"a format {Shape.Version} header carries {Shape.ContentBytes} bytes, not {Content.Length}"
            );
        }

        return Shape.Version == 1 ? Format1Header.Encode(this) : Format2Header.On(Shape.Grid).Encode(this);
    }
}
