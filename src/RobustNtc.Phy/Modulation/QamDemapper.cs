using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>Undoes <see cref="QamMapper"/> on equalised cells.</summary>
internal static class QamDemapper
{
    /// <summary>The nearest point's bits, as <see cref="PackedBits"/> allocates them.</summary>
    public static byte[] Hard(CellStore store, Section section)
    {
        byte[] onAir = PackedBits.Allocate(section.Bits),
            bits = PackedBits.Allocate(section.Bits);
        var writer = new PackedBits.Writer(onAir);
        Grid grid = store.Grid;
        float[] halfSpacings = section.Loading.HalfSpacings;
        for (int batch = section.FirstBatch; batch < section.EndBatch; batch++)
        {
            var (from, to) = section.LanesIn(batch);
            DataLanes[] table = DataLanes.Table(grid, from, to);
            Span<IqLanes> cells = store.Cells(batch);
            for (int group = 0; group < halfSpacings.Length; group++)
            {
                int bitsPerCell = section.Loading.BitsPerCell[group];
                float middle = halfSpacings[group] * (1 << (bitsPerCell / 2)) / 2;
                for (int subcarrier = group * grid.Group; bitsPerCell > 0 && subcarrier < (group + 1) * grid.Group; subcarrier++)
                {
                    // Each bit is a sign; folding about the middle of the half that is left gives the next.
                    ref readonly DataLanes lanes = ref table[grid.FirstPilotLane(subcarrier) + 1];
                    IqLanes x = cells[subcarrier];
                    Lanes fold = Vector512.Create(middle);
                    for (int bit = 0; bit < bitsPerCell; bit += 2, fold *= 0.5f)
                    {
                        uint re = lanes.Collect((uint)x.Re.ExtractMostSignificantBits()),
                            im = lanes.Collect((uint)x.Im.ExtractMostSignificantBits());
                        writer.Put(re | (im << lanes.Count), 2 * lanes.Count);
                        x = new IqLanes(fold - Vector512.Abs(x.Re), fold - Vector512.Abs(x.Im));
                    }
                }
            }
        }

        Interleaver.Deinterleave(onAir, section.Bits, section.Period, bits);
        return bits;
    }

    /// <summary>Max-log likelihood ratios in the units of <see cref="LdpcDecoder"/>, positive for a 0 bit.</summary>
    public static short[] Soft(CellStore store, Section section)
    {
        var llrs = new short[section.Bits];
        short[] onAir = ArrayPool<short>.Shared.Rent(llrs.Length + (2 * IqLanes.Count));
        Grid grid = store.Grid;
        for (int batch = section.FirstBatch, position = 0; batch < section.EndBatch; batch++)
        {
            var (from, to) = section.LanesIn(batch);
            DataLanes[] table = DataLanes.Table(grid, from, to);
            Span<IqLanes> cells = store.Cells(batch);
            Span<Lanes> gains = store.Gains(batch);
            for (int subcarrier = 0; subcarrier < grid.Used; subcarrier++)
            {
                int bitsPerCell = section.Loading.BitsPerCell[subcarrier / grid.Group];
                float halfSpacing = section.Loading.HalfSpacings[subcarrier / grid.Group];
                ref readonly DataLanes lanes = ref table[grid.FirstPilotLane(subcarrier) + 1];
                IqLanes x = cells[subcarrier] * (1 / halfSpacing);
                Lanes scale =
                    gains[subcarrier] * (4 * LdpcDecoder.UnitsPerNat * halfSpacing * halfSpacing / store.Noise[subcarrier]);
                for (int pairs = (1 << (bitsPerCell / 2)) / 2; pairs > 0; pairs /= 2, position += 2 * lanes.Count)
                {
                    Store(SignLlr(x.Re, pairs) * scale, lanes.Packing, onAir.AsSpan(position));
                    Store(SignLlr(x.Im, pairs) * scale, lanes.Packing, onAir.AsSpan(position + lanes.Count));
                    x = new IqLanes(
                        Vector512.Create((float)pairs) - Vector512.Abs(x.Re),
                        Vector512.Create((float)pairs) - Vector512.Abs(x.Im)
                    );
                }
            }
        }

        Interleaver.Deinterleave(onAir, section.Period, llrs);
        ArrayPool<short>.Shared.Return(onAir);
        return llrs;
    }

    /// <summary>
    /// The max-log LLR of the sign of x, times N₀/4, for so many pairs of points at ±1, ±3, …: (n + 1)·(|x| − n), where 2n + 1 is
    /// the level nearest to |x|.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes SignLlr(Lanes x, int pairs)
    {
        Lanes size = Vector512.Abs(x),
            nearest = Vector512.MinNative(Vector512.Floor(size * 0.5f), Vector512.Create(pairs - 1f));
        return ((nearest + Lanes.One) * (size - nearest)) ^ (x & Vector512.Create(-0f));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Lanes llrs, Vector256<short> packing, Span<short> destination)
    {
        Lanes limit = Vector512.Create((float)LdpcDecoder.Limit);
        var whole = Vector512.ConvertToInt32Native(Vector512.Round(Vector512.ClampNative(llrs, -limit, limit)));
        Vector256.Shuffle(Vector256.Narrow(whole.GetLower(), whole.GetUpper()), packing).CopyTo(destination);
    }
}
