using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Framing;

/// <summary>The first symbols of the body: the payload's description and the side information, LDPC-coded at flat power.</summary>
/// <remarks>At flat power it depends only on the quality of the whole band, so it outlasts a channel report that has gone stale.</remarks>
/// <param name="Symbols">0 in a burst that has only a preview.</param>
/// <param name="Bytes">Of its message.</param>
internal readonly record struct ControlSection(int BitsPerCell, int Symbols, int Bytes)
{
    /// <summary>The longest message that the header can name.</summary>
    public const int MaxBytes = (1 << 20) - 1;

    // A channel that cannot carry the lowest rate, even with no margin, is refused. The highest is about the code's own limit.
    private const double LowestRate = 0.08,
        HighestRate = 0.88;

    // How much more SNR the decoder needs, on a very long block, than the mutual information says. Measured in white noise.
    private const double GapDb = 0.8;

    /// <summary>0, but for a coded preview, which is sent in the same way further on.</summary>
    public int FirstSymbol { get; init; }

    /// <summary>Each block has a tag.</summary>
    public bool IsKeyed { get; init; }

    public static bool CanCarry(double[] snr) => QamTheory.MeanInformation(2, snr, 1) >= 2 * LowestRate;

    /// <summary>The modulation that takes the fewest symbols, at the code rate that the channel's mutual information allows.</summary>
    /// <param name="snr">Each subcarrier's linear SNR.</param>
    /// <param name="marginDb">How far that may fall with the message still decoded.</param>
    /// <remarks>The channel must pass <see cref="CanCarry"/>, and the message be at most <see cref="MaxBytes"/> long.</remarks>
    public static ControlSection Plan(Grid grid, double[] snr, double marginDb, int bytes, bool isKeyed)
    {
        long bits = BlockCode.ProtectedBits(bytes, isKeyed);
        double scale = Math.Pow(10, -(marginDb + GapDb + ShortBlocks.PenaltyDb(bits)) / 10);
        return Enumerable
            .Range(1, QamTheory.MaxBitsPerCell / 2)
            .Select(pairs => With(2 * pairs))
            .MinBy(section => section.Symbols);

        ControlSection With(int bitsPerCell)
        {
            double rate = Math.Clamp(QamTheory.MeanInformation(bitsPerCell, snr, scale) / bitsPerCell, 1e-3, HighestRate);
            int symbols = Loading.Flat(grid, bitsPerCell).SymbolsFor(0, (long)Math.Ceiling(bits / rate));
            return new ControlSection(bitsPerCell, symbols, bytes) { IsKeyed = isKeyed };
        }
    }

    public ICellSource Encode(Grid grid, byte[] message) => CodedSection.Map(On(grid), message, IsKeyed);

    /// <summary>Null if a block fails its CRC or its tag.</summary>
    /// <exception cref="PictureLostException">The sizes do not fit the burst.</exception>
    public byte[]? Decode(CellStore cells, int bodySymbols, LdpcDecoder decoder)
    {
        if (!Fits(cells, bodySymbols))
        {
            throw new PictureLostException("the header's sizes do not fit the burst");
        }

        Section section = On(cells.Grid);
        return CodedSection.CodeOf(cells, section, Bytes).Decode(decoder, QamDemapper.Soft(cells, section));
    }

    /// <summary>Whether sizes that came in a header can be decoded from a body of so many symbols.</summary>
    public bool Fits(CellStore cells, int bodySymbols) =>
        BitsPerCell is 2 or 4 or 6 or 8
        && FirstSymbol + Symbols <= bodySymbols
        && BlockCode.Fits(Bytes, On(cells.Grid).Bits, cells.Cipher is not null);

    public Section On(Grid grid) => new(Loading.Flat(grid, BitsPerCell), FirstSymbol, Symbols);
}
