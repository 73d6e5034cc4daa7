using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>Scrambles, interleaves and maps a section's bits to Gray QAM, labelled as in TS 38.211 clause 5.1.</summary>
internal sealed class QamMapper : ICellSource
{
    private readonly byte[] _bits;

    /// <param name="bits">The section's <see cref="Section.Bits"/>, as <see cref="PackedBits"/> allocates them.</param>
    public QamMapper(Section section, ReadOnlySpan<byte> bits)
    {
        Section = section;
        _bits = PackedBits.Allocate(section.Bits);
        Interleaver.Interleave(bits, section.Bits, section.Period, _bits);
    }

    private QamMapper(byte[] onAir, Section section) => (_bits, Section) = (onAir, section);

    public Section Section { get; }

    /// <summary>The keystream goes onto the bits in the order that they have on air.</summary>
    public ICellSource Encrypt(ISectionCipher cipher)
    {
        byte[] bits = [.. _bits];
        cipher.ApplyKeystream(bits);
        return new QamMapper(bits, Section);
    }

    public void AddTo(int batch, Span<IqLanes> cells)
    {
        var (from, to) = Section.LanesIn(batch);
        if (from == to)
        {
            return;
        }

        Loading loading = Section.Loading;
        Grid grid = loading.Grid;
        float[] halfSpacings = loading.HalfSpacings;
        long position = loading.Capacity(Section.FirstSymbol, (batch * IqLanes.Count) + from - Section.FirstSymbol);
        DataLanes[] table = DataLanes.Table(grid, from, to);
        for (int group = 0, end; group < halfSpacings.Length; group = end)
        {
            // Neighbouring groups of one constellation go in one call.
            int bitsPerCell = loading.BitsPerCell[group];
            for (end = group + 1; end < halfSpacings.Length && loading.BitsPerCell[end] == bitsPerCell; end++) { }

            Range own = (group * grid.Group)..(end * grid.Group);
            position =
                bitsPerCell == 0
                    ? position
                    : Map(position, bitsPerCell, halfSpacings.AsSpan(group..end), table, grid.FirstPilotLanes[own], cells[own]);
        }
    }

    /// <returns>The position after their bits.</returns>
    private unsafe long Map(
        long position,
        nint bitsPerCell,
        ReadOnlySpan<float> halfSpacings,
        DataLanes[] table,
        ReadOnlySpan<int> pilotLanes,
        Span<IqLanes> cells
    )
    {
        int width = cells.Length / halfSpacings.Length;

        // The section's capacity has sized the bits, and they have a word of slack.
        fixed (byte* bits = _bits)
        fixed (int* firstLanes = pilotLanes)
        fixed (IqLanes* first = cells)
        fixed (DataLanes* kinds = table)
        {
            IqLanes* cell = first;
            int* pilotLane = firstLanes;
            foreach (float halfSpacing in halfSpacings)
            {
                for (IqLanes* end = cell + width; cell < end; cell++, pilotLane++)
                {
                    // From the finest bit outwards: level = ±(2ⁱ − level).
                    DataLanes* lanes = kinds + 1 + *pilotLane;
                    long start = position,
                        step = 2 * lanes->Count,
                        at = position += bitsPerCell * lanes->Count;
                    Lanes re = default,
                        im = default,
                        size = Vector512.Create(halfSpacing) & lanes->IsData;
                    for (Vector512<uint> reBit = lanes->ReBit, imBit = lanes->ImBit; at > start; size += size)
                    {
                        at -= step;
                        var pair = Vector512.Create((uint)(*(ulong*)(bits + (at >> 3)) >> (int)(at & 7)));
                        re = (size - re) ^ Signs(pair, reBit);
                        im = (size - im) ^ Signs(pair, imBit);
                    }

                    *cell += new IqLanes(re, im);
                }
            }
        }

        return position;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Signs(Vector512<uint> pair, Vector512<uint> own) =>
        Vector512.Equals(pair & own, own).AsSingle() & Vector512.Create(-0f);
}
