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
        Interleaver.Interleave(bits, section.Bits, _bits);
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
        long position = loading.Capacity(Section.FirstSymbol, (batch * IqLanes.Count) + from - Section.FirstSymbol);
        for (int group = 0; group < loading.Orders.Length; group++)
        {
            int order = loading.Orders[group];
            float halfSpacing = order == 0 ? 0 : Section.HalfSpacing(group);
            for (int subcarrier = group * grid.Group; order > 0 && subcarrier < (group + 1) * grid.Group; subcarrier++)
            {
                // From the finest bit outwards: level = ±(2ⁱ − level).
                var lanes = new DataLanes(from, to, grid.PilotLane(subcarrier));
                IqLanes level = default;
                Lanes size = Lanes.One;
                for (int bit = order - 2; bit >= 0; bit -= 2, size += size)
                {
                    uint pair = (uint)PackedBits.Peek(bits, position + (bit * lanes.Count));
                    level = new IqLanes((size - level.Re) ^ Signs(lanes.Spread(pair)), (size - level.Im) ^ Signs(lanes.Spread(pair >> lanes.Count)));
                }

                cells[subcarrier] = cells[subcarrier].PlusScaled(level, Vector512.Create(halfSpacing) & Select(lanes.Spread(uint.MaxValue)));
                position += order * lanes.Count;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Signs(uint lanes) => Select(lanes) & Vector512.Create(-0f);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Select(uint lanes)
    {
        var own = Vector512.Create(1u, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768);
        return Vector512.Equals(Vector512.Create(lanes) & own, own).AsSingle();
    }
}
