using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>The modulation order and power of each group of subcarriers. A flat spectrum has power 1 throughout.</summary>
internal sealed class Loading
{
    // On air a group takes 3 bits of order and 7 of power, in quarter decibels below the strongest group.
    private const int OrderBits = 3,
        PowerBits = 7,
        StepsPerDecade = 40;

    private readonly long[] _bitsBelowLane = new long[IqLanes.Count + 1];

    public Loading(Grid grid, int[] orders, double[] powers)
    {
        (Grid, BitsPerCell, Powers) = (grid, orders, powers);
        Span<int> lostToPilots = stackalloc int[IqLanes.Count];
        foreach (int subcarrier in grid.Pilots)
        {
            lostToPilots[grid.PilotLane(subcarrier)] += orders[subcarrier / grid.Group];
        }

        int full = orders.Sum() * grid.Group;
        for (int lane = 0; lane < IqLanes.Count; lane++)
        {
            _bitsBelowLane[lane + 1] = _bitsBelowLane[lane] + full - lostToPilots[lane];
        }
    }

    public Grid Grid { get; }

    /// <summary>Bits per cell; 0 for a group that is off.</summary>
    public int[] BitsPerCell { get; }

    public double[] Powers { get; }

    /// <summary>Half the distance between each group's constellation points; 1 for a group that is off.</summary>
    public float[] HalfSpacings =>
        field ??= [.. BitsPerCell.Zip(Powers, (order, power) => order == 0 ? 1 : (float)Math.Sqrt(1.5 * power / ((1 << order) - 1)))];

    /// <summary>R_sym: the mean over a batch, without the pilots' cells.</summary>
    public double BitsPerSymbol => _bitsBelowLane[^1] / (double)IqLanes.Count;

    public static Loading Flat(Grid grid, int order) =>
        new(grid, [.. Enumerable.Repeat(order, grid.Used / grid.Group)], [.. Enumerable.Repeat(1.0, grid.Used / grid.Group)]);

    public static int PackedBytes(Grid grid) => ((grid.Used / grid.Group * (OrderBits + PowerBits)) + 7) / 8;

    /// <summary>Reads what <see cref="Pack"/> wrote, scaled to spend the whole budget; null if it names no such order.</summary>
    public static Loading? Unpack(Grid grid, ReadOnlySpan<byte> packed)
    {
        byte[] bits = [.. packed[..PackedBytes(grid)], .. new byte[8]];
        var orders = new int[grid.Used / grid.Group];
        var powers = new double[orders.Length];
        for (int group = 0; group < orders.Length; group++)
        {
            int field = (int)PackedBits.Peek(bits, group * (OrderBits + PowerBits)) & ((1 << (OrderBits + PowerBits)) - 1);
            orders[group] = 2 * (field & ((1 << OrderBits) - 1));
            powers[group] = orders[group] == 0 ? 0 : Math.Pow(10, -(field >> OrderBits) / (double)StepsPerDecade);
        }

        double mean = powers.Average();
        return orders.Max() > QamTheory.MaxBitsPerCell
            ? null
            : new Loading(grid, orders, [.. powers.Select(p => p > 0 ? p / mean : 0)]);
    }

    /// <summary>As the receiver will have it.</summary>
    public Loading Rounded() => Unpack(Grid, Pack())!;

    public byte[] Pack()
    {
        byte[] bits = PackedBits.Allocate(8 * PackedBytes(Grid));
        var writer = new PackedBits.Writer(bits);
        double strongest = Powers.Max();
        for (int group = 0; group < BitsPerCell.Length; group++)
        {
            double steps = BitsPerCell[group] == 0 ? 0 : Math.Round(StepsPerDecade * Math.Log10(strongest / Powers[group]));
            writer.Put(
                (uint)(BitsPerCell[group] / 2) | ((uint)Math.Min(steps, (1 << PowerBits) - 1) << OrderBits),
                OrderBits + PowerBits
            );
        }

        return bits[..PackedBytes(Grid)];
    }

    /// <summary>The bits that a run of body symbols holds.</summary>
    public long Capacity(int firstSymbol, int symbols) => BitsBefore(firstSymbol + (long)symbols) - BitsBefore(firstSymbol);

    /// <summary>The fewest symbols that hold so many bits. The loading must carry something.</summary>
    public int SymbolsFor(int firstSymbol, long bits)
    {
        int symbols = (int)Math.Min(1 << 30, bits / _bitsBelowLane[^1] * IqLanes.Count);
        while (Capacity(firstSymbol, symbols) < bits && symbols < 1 << 30)
        {
            symbols++;
        }

        return symbols;
    }

    private long BitsBefore(long symbol) =>
        (symbol / IqLanes.Count * _bitsBelowLane[^1]) + _bitsBelowLane[symbol % IqLanes.Count];
}
