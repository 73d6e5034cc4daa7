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

    public Section Section { get; }

    public void AddTo(int batch, Span<IqLanes> cells)
    {
        var (from, to) = Section.LanesIn(batch);
        if (from == to)
        {
            return;
        }

        Loading loading = Section.Loading;
        Grid grid = loading.Grid;
        ReadOnlySpan<byte> bits = _bits;
        float[] halfSpacings = loading.HalfSpacings;
        long position = loading.Capacity(Section.FirstSymbol, (batch * IqLanes.Count) + from - Section.FirstSymbol);
        DataLanes[] table = DataLanes.Table(grid, from, to);
        for (int group = 0, subcarrier = 0; group < halfSpacings.Length; group++, subcarrier = group * grid.Group)
        {
            int bitsPerCell = loading.BitsPerCell[group];
            Lanes halfSpacing = Vector512.Create(halfSpacings[group]);
            for (int end = bitsPerCell == 0 ? 0 : subcarrier + grid.Group; subcarrier < end; subcarrier++)
            {
                // From the finest bit outwards: level = ±(2ⁱ − level).
                ref readonly DataLanes lanes = ref table[grid.FirstPilotLane(subcarrier) + 1];
                Lanes re = default,
                    im = default,
                    size = halfSpacing & lanes.IsData;
                for (int bit = bitsPerCell - 2; bit >= 0; bit -= 2, size += size)
                {
                    var pair = Vector512.Create((uint)PackedBits.Peek(bits, position + (bit * lanes.Count)));
                    re = (size - re) ^ Signs(pair, lanes.ReBit);
                    im = (size - im) ^ Signs(pair, lanes.ImBit);
                }

                cells[subcarrier] += new IqLanes(re, im);
                position += bitsPerCell * lanes.Count;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Signs(Vector512<uint> pair, Vector512<uint> own) =>
        Vector512.Equals(pair & own, own).AsSingle() & Vector512.Create(-0f);
}
