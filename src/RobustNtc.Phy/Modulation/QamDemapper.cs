using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>Undoes <see cref="QamMapper"/> on equalised cells.</summary>
internal static class QamDemapper
{
    /// <summary>The nearest point's bits of an uncoded section, decrypted, as <see cref="PackedBits"/> allocates them.</summary>
    public static byte[] Hard(CellStore store, Section section)
    {
        byte[] onAir = PackedBits.Allocate(section.Bits),
            bits = PackedBits.Allocate(section.Bits);
        long position = 0;
        for (int batch = section.FirstBatch; batch < section.EndBatch; batch++)
        {
            var (from, to) = section.LanesIn(batch);
            position = Decide(store.Cells(batch), section.Loading, DataLanes.Table(store.Grid, from, to), onAir, position);
        }

        if (store.Cipher is { } cipher)
        {
            // What lies past the last bit must stay zero.
            cipher.For(section.FirstSymbol).ApplyKeystream(onAir.AsSpan(0, (int)((section.Bits + 7) / 8)));
            onAir[section.Bits / 8] &= (byte)((1 << (int)(section.Bits % 8)) - 1);
        }

        Interleaver.Deinterleave(onAir, section.Bits, section.Period, bits);
        return bits;
    }

    /// <summary>Max-log likelihood ratios in the units of <see cref="LdpcDecoder"/>, positive for a 0 bit.</summary>
    public static short[] Soft(CellStore store, Section section)
    {
        var llrs = new short[section.Bits];
        Soft(store, section, llrs);
        return llrs;
    }

    /// <param name="llrs">As many as the section has bits.</param>
    public static void Soft(CellStore store, Section section, Span<short> llrs)
    {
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
    }

    /// <summary>One batch's hard decisions. Returns the position after them.</summary>
    private static unsafe long Decide(ReadOnlySpan<IqLanes> cells, Loading loading, DataLanes[] table, byte[] bits, long position)
    {
        float[] halfSpacings = loading.HalfSpacings;
        int width = loading.Grid.Group;

        // The section's capacity has sized the bits, and they have a word of slack.
        fixed (byte* bytes = bits)
        fixed (int* firstLanes = loading.Grid.FirstPilotLanes[..cells.Length])
        fixed (IqLanes* first = cells[..(halfSpacings.Length * width)])
        fixed (DataLanes* kinds = table)
        {
            ulong held = bytes[position >> 3];
            for (int group = 0, subcarrier = 0; group < halfSpacings.Length; group++)
            {
                int pairs = loading.BitsPerCell[group] / 2;
                Lanes middle = Vector512.Create(halfSpacings[group] * (1 << pairs) / 2);
                for (int end = subcarrier + width; subcarrier < end; subcarrier++)
                {
                    // Each bit is a sign; folding about the middle of the half that is left gives the next.
                    DataLanes* lanes = kinds + 1 + firstLanes[subcarrier];
                    Lanes re = first[subcarrier].Re,
                        im = first[subcarrier].Im,
                        fold = middle;
                    for (int left = pairs; left > 0; left--, fold *= 0.5f)
                    {
                        uint signs =
                            lanes->Collect((uint)re.ExtractMostSignificantBits())
                            | (lanes->Collect((uint)im.ExtractMostSignificantBits()) << lanes->Count);
                        *(ulong*)(bytes + (position >> 3)) = held |= (ulong)signs << (int)(position & 7);
                        held >>= ((int)(position & 7) + (2 * lanes->Count)) & ~7;
                        position += 2 * lanes->Count;
                        re = fold - Vector512.Abs(re);
                        im = fold - Vector512.Abs(im);
                    }
                }
            }
        }

        return position;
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
        var narrow = Vector256.Narrow(whole.GetLower(), whole.GetUpper());
        if (!AdvSimd.Arm64.IsSupported)
        {
            Vector256.Shuffle(narrow, packing).CopyTo(destination);
            return;
        }

        // NEON looks up bytes, so lane n becomes the pair 2n and 2n + 1.
        Vector256<byte> bytes = narrow.AsByte(),
            places = ((packing * 0x0202) + Vector256.Create((short)0x0100)).AsByte();
        AdvSimd.Arm64.VectorTableLookup((bytes.GetLower(), bytes.GetUpper()), places.GetLower()).AsInt16().CopyTo(destination);
        AdvSimd
            .Arm64.VectorTableLookup((bytes.GetLower(), bytes.GetUpper()), places.GetUpper())
            .AsInt16()
            .CopyTo(destination[8..]);
    }
}
