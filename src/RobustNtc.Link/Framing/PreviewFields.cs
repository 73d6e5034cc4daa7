namespace RobustNtc.Link.Framing;

/// <summary>What the header says of the preview, which takes the body's last symbols. docs/air-format.md defines each code.</summary>
internal abstract record PreviewFields(int Symbols)
{
    /// <summary>A coded preview survives a fall of 10 dB from the report, with a little for the report's own error.</summary>
    public const double CodedMarginDb = 10.3;

    /// <summary>In the header: 8 for the symbols, 1 for the kind, and 16 of the kind's own.</summary>
    public const int Bits = 25;

    public const int MaxSymbols = 255;

    /// <summary>Null if there is no preview.</summary>
    public static PreviewFields? Read(FieldReader fields)
    {
        int symbols = fields.Take(8);
        PreviewFields read =
            fields.Take(1) == 0
                ? new Analogue(symbols, Luma: fields.Take(5), Chroma: fields.Take(5), Gain: fields.Take(6))
                : new Coded(symbols, BitsPerCell: 2 * (fields.Take(2) + 1), Bytes: fields.Take(14));
        return symbols == 0 ? null : read;
    }

    public abstract int Pack();

    /// <param name="Luma">The level of the brightness plane's spectrum.</param>
    /// <param name="Chroma">The level of both colour planes' spectra.</param>
    /// <param name="Gain">The gain that brought the values to the power budget.</param>
    public sealed record Analogue(int Symbols, int Luma, int Chroma, int Gain) : PreviewFields(Symbols)
    {
        public const int MaxLevel = 31,
            MaxGain = 63;

        public override int Pack() => Symbols | (Luma << 9) | (Chroma << 14) | (Gain << 19);
    }

    /// <param name="Bytes">Of its message, which is coded as the control section's is.</param>
    public sealed record Coded(int Symbols, int BitsPerCell, int Bytes) : PreviewFields(Symbols)
    {
        public const int MaxBytes = (1 << 14) - 1;

        public override int Pack() => Symbols | (1 << 8) | (((BitsPerCell / 2) - 1) << 9) | (Bytes << 11);
    }
}
