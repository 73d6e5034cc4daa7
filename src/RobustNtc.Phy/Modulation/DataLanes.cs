using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>The lanes of one subcarrier that carry a section's data in one batch: a run, less the pilots inside it.</summary>
internal readonly struct DataLanes
{
    private static readonly DataLanes[][] WholeBatches =
    [
        .. from density in Enum.GetValues<PilotDensity>()
        from mode in new[] { AntennaMode.Single, AntennaMode.Alamouti }
        select Build(Grid.Air[0].ForBody(density, default, mode), 0, IqLanes.Count),
    ];

    /// <summary>Which bit each lane takes for I, of <see cref="Count"/> I bits and then as many Q bits; 0 if it has no data.</summary>
    public readonly Vector512<uint> ReBit;

    /// <summary>The same for Q.</summary>
    public readonly Vector512<uint> ImBit;

    /// <summary>A mask of the lanes that have data.</summary>
    public readonly Lanes IsData;

    /// <summary>The shuffle that moves those lanes to the front.</summary>
    public readonly Vector256<short> Packing;

    public readonly int Count;

    private readonly uint _mask;

    private DataLanes(uint mask)
    {
        _mask = mask;
        Span<uint> bits = stackalloc uint[IqLanes.Count];
        Span<short> packing = stackalloc short[IqLanes.Count];
        for (; mask != 0; mask &= mask - 1)
        {
            int lane = BitOperations.TrailingZeroCount(mask);
            bits[lane] = 1u << Count;
            packing[Count] = (short)lane;
            Count++;
        }

        ReBit = Vector512.Create<uint>(bits);
        ImBit = ReBit << Count;
        IsData = ~Vector512.IsZero(ReBit).AsSingle();
        Packing = Vector256.Create<short>(packing);
    }

    /// <summary>A bit for each lane of a run that is not a pilot.</summary>
    public static uint MaskOf(int from, int to, uint pilots) => ((1u << to) - (1u << from)) & ~pilots;

    /// <summary>The data lanes of a run for every kind of subcarrier, indexed by <see cref="Grid.FirstPilotLane"/> + 1.</summary>
    public static DataLanes[] Table(Grid grid, int from, int to) =>
        to - from == IqLanes.Count ? WholeBatches[(2 * (int)grid.Density) + grid.Ports - 1] : Build(grid, from, to);

    /// <summary>From a bit for every lane, the <see cref="Count"/> bits of the data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint Collect(uint lanes)
    {
        if (Bmi2.IsSupported)
        {
            return Bmi2.ParallelBitExtract(lanes, _mask);
        }

        // Closes up each lane that has no data, from the highest down.
        for (uint gaps = ~_mask & ushort.MaxValue; gaps != 0; gaps &= ~(1u << BitOperations.Log2(gaps)))
        {
            uint below = (1u << BitOperations.Log2(gaps)) - 1;
            lanes = (lanes & below) | ((lanes >> 1) & ~below);
        }

        return lanes;
    }

    private static DataLanes[] Build(Grid grid, int from, int to)
    {
        uint comb = (uint)grid.PilotComb;
        var table = new DataLanes[grid.PilotPeriod + 1];
        for (int first = -1; first < grid.PilotPeriod; first++)
        {
            table[first + 1] = new DataLanes(MaskOf(from, to, first < 0 ? 0 : comb << first));
        }

        return table;
    }
}
