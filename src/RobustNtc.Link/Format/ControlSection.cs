using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Format;

/// <summary>The first symbols of the body: the loading and the side information, LDPC-coded at flat power.</summary>
/// <remarks>
/// At flat power it depends only on the mean quality of the band, so it outlasts a channel report that has gone stale.
/// </remarks>
internal readonly record struct ControlSection(int BitsPerCell, int Symbols, int Bytes)
{
    // Repetition below this rate would outlive the header, and gain nothing.
    private const double LowestRate = 0.08,
        HighestRate = 0.88;

    /// <summary>The fewest symbols whose mutual information holds the message with a margin.</summary>
    /// <param name="marginDb">Beyond the code's own distance from capacity.</param>
    /// <exception cref="PictureLostException">The channel is too poor.</exception>
    public static ControlSection Plan(Grid grid, double[] snr, double marginDb, int bytes)
    {
        // The allowance for the code's distance from capacity grows as its blocks get shorter.
        long bits = BlockCode.ProtectedBits(bytes);
        double scale = Math.Pow(10, -(marginDb + 0.8 + ShortBlocks.PenaltyDb(bits)) / 10);
        if (QamTheory.MeanInformation(2, snr, 1) < 2 * LowestRate)
        {
            throw PictureLostException.PoorChannel();
        }

        return Enumerable
            .Range(1, QamTheory.MaxBitsPerCell / 2)
            .Select(half =>
            {
                double rate = Math.Min(HighestRate, QamTheory.MeanInformation(2 * half, snr, scale) / (2 * half));
                return new ControlSection(
                    2 * half,
                    Loading.Flat(grid, 2 * half).SymbolsFor(0, (long)Math.Ceiling(bits / Math.Max(1e-3, rate))),
                    bytes
                );
            })
            .MinBy(section => section.Symbols);
    }

    public ICellSource Encode(Grid grid, ReadOnlySpan<byte> message)
    {
        Section section = On(grid);
        return new QamMapper(section, new BlockCode(Bytes, section.Bits).Encode(message));
    }

    /// <summary>Null if a block fails its CRC.</summary>
    /// <exception cref="PictureLostException">The sizes do not fit the burst.</exception>
    public byte[]? Decode(CellStore cells, int bodySymbols, LdpcDecoder decoder)
    {
        if (BitsPerCell is not (2 or 4 or 6 or 8) || Symbols > bodySymbols || !BlockCode.Fits(Bytes, On(cells.Grid).Bits))
        {
            throw new PictureLostException("the header's sizes do not fit the burst");
        }

        Section section = On(cells.Grid);
        return new BlockCode(Bytes, section.Bits).Decode(decoder, QamDemapper.Soft(cells, section));
    }

    public Section On(Grid grid) => new(Loading.Flat(grid, BitsPerCell), 0, Symbols);
}
