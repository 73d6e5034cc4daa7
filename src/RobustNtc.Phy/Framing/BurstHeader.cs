namespace RobustNtc.Phy.Framing;

/// <summary>What the symbols after the preamble say.</summary>
/// <param name="BodySymbols">The symbols that follow.</param>
/// <param name="Content">What the link layer says of the burst: <see cref="BurstShape.ContentBytes"/> bytes.</param>
internal sealed record BurstHeader(BurstShape Shape, int BodySymbols, byte[] Content)
{
    public const int CurrentVersion = 3;

    /// <summary>The link layer's bytes from format 2 on.</summary>
    public const int ContentBytes = 24;

    public const int SealBytes = 28;

    public const int Format1ContentBytes = 26;

    /// <summary>About 9 seconds. Formats 1 and 2 allowed one more.</summary>
    public const int MaxBodySymbols = (1 << 18) - 1;

    /// <summary>The air format. One that differs from the shape's is a later format, which this release can only name.</summary>
    public int Version { get; init; } = Shape.Version;

    /// <summary>Null unless the grid <see cref="Grid.IsPrecoded"/>.</summary>
    public Precoder? Precoder { get; init; }

    /// <summary>What authenticates the header: <see cref="SealBytes"/> bytes of the link layer's. Null unless the shape is keyed.</summary>
    public byte[]? Seal { get; init; }

    /// <summary>Of the whole burst, from the preamble to the last taper.</summary>
    public double AirTimeMs => Shape.Samples(BodySymbols) * 1000.0 / Shape.Grid.SampleRateHz;

    /// <summary>Whether this release can read the body.</summary>
    public bool IsReadable => Version == Shape.Version && BodySymbols <= MaxBodySymbols + 1;

    /// <summary>The header's cells at unit power, symbol by symbol from the lowest subcarrier.</summary>
    public Iq[] Cells()
    {
        if (Content.Length != Shape.ContentBytes)
        {
            throw new InvalidOperationException(
                $"a format {Shape.Version} header carries {Shape.ContentBytes} bytes, not {Content.Length}"
            );
        }

        return Shape.Version == 1 ? Format1Header.Encode(this) : HeaderCode.On(Shape.Grid).Encode(this);
    }
}
