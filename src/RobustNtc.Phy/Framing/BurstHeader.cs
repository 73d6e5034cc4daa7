using System.Buffers.Binary;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>The symbols after the preamble: QPSK at flat power with no pilots, under a code of rate about 1/6.</summary>
/// <param name="Version">
/// The air format. Its place and its code never change, so any receiver can name a format it cannot read.
/// </param>
/// <param name="BodySymbols">The symbols that follow.</param>
/// <param name="Content">What the link layer says of the burst: <see cref="ContentBytes"/> bytes.</param>
internal sealed record BurstHeader(int Version, int BodySymbols, byte[] Content)
{
    public const int CurrentVersion = 1;
    public const int ContentBytes = 26;

    /// <summary>About 9 seconds.</summary>
    public const int MaxBodySymbols = 1 << 18;

    private static readonly Dictionary<Grid, BlockCode> Codes = Grid.Air.ToDictionary(
        grid => grid,
        grid => new BlockCode(4 + ContentBytes, 2 * grid.Used * grid.HeaderSymbols)
    );

    /// <summary>A whole burst's length, from the preamble to the last taper.</summary>
    public static long BurstSamples(Grid grid, int bodySymbols) =>
        Preamble.Samples + ((long)(grid.HeaderSymbols + bodySymbols) * grid.SymbolSamples) + grid.Taper;

    /// <summary>The most body symbols in a burst of so many samples; negative if not even the header fits.</summary>
    public static int BodySymbolsWithin(Grid grid, double samples) =>
        (int)Math.Min(MaxBodySymbols, Math.Floor((samples - BurstSamples(grid, 0)) / grid.SymbolSamples));

    /// <summary>Null if the CRC fails.</summary>
    /// <param name="weighted">Each received cell times the conjugate of its channel, over its noise power.</param>
    public static BurstHeader? Decode(Grid grid, Span<IqLanes> weighted, LdpcDecoder decoder)
    {
        short[] onAir = new short[Codes[grid].SectionBits],
            llrs = new short[onAir.Length];
        for (int cell = 0; cell < onAir.Length / 2; cell++)
        {
            Iq llr = weighted[cell % grid.Used][cell / grid.Used] * (MathF.Sqrt(8) * LdpcDecoder.UnitsPerNat);
            onAir[2 * cell] = Quantise(llr.Re);
            onAir[(2 * cell) + 1] = Quantise(llr.Im);
        }

        Interleaver.Deinterleave(onAir, llrs.Length, llrs);
        return Codes[grid].Decode(decoder, llrs) is { } bytes
            ? new BurstHeader(bytes[0], (int)(BinaryPrimitives.ReadUInt32LittleEndian(bytes) >> 8), bytes[4..])
            : null;

        static short Quantise(float llr) => (short)float.ClampNative(MathF.Round(llr), -LdpcDecoder.Limit, LdpcDecoder.Limit);
    }

    /// <summary>
    /// Writes the header's symbols into the first lanes of one vector per used subcarrier, and zeros into the rest.
    /// </summary>
    public void Map(Grid grid, Span<IqLanes> cells)
    {
        byte[] bytes = [0, 0, 0, 0, .. Content],
            onAir = PackedBits.Allocate(Codes[grid].SectionBits);
        BinaryPrimitives.WriteInt32LittleEndian(bytes, Version | (BodySymbols << 8));
        Interleaver.Interleave(Codes[grid].Encode(bytes), Codes[grid].SectionBits, Codes[grid].SectionBits, onAir);
        cells.Clear();
        for (int symbol = 0, bit = 0; symbol < grid.HeaderSymbols; symbol++)
        {
            for (int subcarrier = 0; subcarrier < grid.Used; subcarrier++, bit += 2)
            {
                int pair = onAir[bit >> 3] >> (bit & 7);
                cells[subcarrier][symbol] = new Iq(1 - (2 * (pair & 1)), 1 - (pair & 2)) * MathF.Sqrt(0.5f);
            }
        }
    }
}
