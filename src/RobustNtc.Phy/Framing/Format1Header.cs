using System.Buffers.Binary;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;

namespace RobustNtc.Phy.Framing;

/// <summary>Format 1's header: QPSK at flat power with no pilots, under a code of rate about 1/6.</summary>
internal static class Format1Header
{
    // A byte of version and three of body symbols come before the content.
    private const int FieldBytes = 4;

    private static readonly Dictionary<Grid, BlockCode> Codes = Grid.Air.ToDictionary(
        grid => grid,
        grid => new BlockCode(
            FieldBytes + BurstHeader.Format1ContentBytes,
            2 * grid.Used * BurstShape.Format1(grid).HeaderSymbols
        )
    );

    /// <summary>The cells, symbol by symbol.</summary>
    public static Iq[] Encode(BurstHeader header)
    {
        BlockCode code = Codes[header.Shape.Grid];
        byte[] bytes = [.. new byte[FieldBytes], .. header.Content];
        BinaryPrimitives.WriteInt32LittleEndian(bytes, header.Version | (header.BodySymbols << 8));
        byte[] onAir = PackedBits.Allocate(code.SectionBits);
        Interleaver.Interleave(code.Encode(bytes), code.SectionBits, code.SectionBits, onAir);
        var cells = new Iq[code.SectionBits / 2];
        for (int cell = 0; cell < cells.Length; cell++)
        {
            cells[cell] = Qpsk.Point(PackedBits.Peek(onAir, 2 * cell));
        }

        return cells;
    }

    /// <summary>Null if the CRC fails.</summary>
    /// <param name="weighted">Each equalised cell over its noise variance, symbol by symbol.</param>
    public static BurstHeader? Decode(Grid grid, ReadOnlySpan<Iq> weighted, LdpcDecoder decoder)
    {
        var onAir = new short[Codes[grid].SectionBits];
        var llrs = new short[onAir.Length];
        for (int cell = 0; cell < onAir.Length / 2; cell++)
        {
            onAir[2 * cell] = Qpsk.Llr(weighted[cell].Re);
            onAir[(2 * cell) + 1] = Qpsk.Llr(weighted[cell].Im);
        }

        Interleaver.Deinterleave(onAir, llrs.Length, llrs);
        if (Codes[grid].Decode(decoder, llrs) is not { } bytes)
        {
            return null;
        }

        int bodySymbols = (int)(BinaryPrimitives.ReadUInt32LittleEndian(bytes) >> 8);
        return new BurstHeader(BurstShape.Format1(grid), bodySymbols, bytes[FieldBytes..]) { Version = bytes[0] };
    }
}
