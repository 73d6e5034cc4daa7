using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>
/// Bit and power loading: the bits per cell and the power of each group of subcarriers. A flat spectrum has power 1 throughout.
/// </summary>
internal sealed class Loading
{
    /// <summary>256-QAM.</summary>
    public const int MaxBitsPerCell = 8;

    // On air a group takes 3 bits for half its bits per cell, and 7 for its power in quarter decibels below the strongest.
    private const int ModulationBits = 3,
        PowerBits = 7,
        StepsPerDecade = 40;

    private readonly long[] _bitsBelowLane = new long[IqLanes.Count + 1];

    public Loading(Grid grid, int[] bitsPerCell, double[] powers)
    {
        Grid = grid;
        BitsPerCell = bitsPerCell;
        Powers = powers;
        Span<int> lostToPilots = stackalloc int[IqLanes.Count];
        foreach (int subcarrier in grid.Pilots)
        {
            for (int lanes = grid.PilotMask(subcarrier); lanes != 0; lanes &= lanes - 1)
            {
                lostToPilots[int.TrailingZeroCount(lanes)] += bitsPerCell[subcarrier / grid.Group];
            }
        }

        int full = bitsPerCell.Sum() * grid.Group;
        for (int lane = 0; lane < IqLanes.Count; lane++)
        {
            _bitsBelowLane[lane + 1] = _bitsBelowLane[lane] + full - lostToPilots[lane];
        }
    }

    public Grid Grid { get; }

    /// <summary>Bits per cell; 0 for a group that is off.</summary>
    public int[] BitsPerCell { get; }

    public double[] Powers { get; }

    /// <summary>
    /// Half the distance between each group's constellation points, d = √(3P / 2(M − 1)) for M-QAM at power P; 1 for a group that
    /// is off.
    /// </summary>
    public float[] HalfSpacings =>
        field ??= [
            .. BitsPerCell.Zip(Powers, (bits, power) => bits == 0 ? 1 : (float)Math.Sqrt(1.5 * power / ((1 << bits) - 1))),
        ];

    /// <summary>The paper's R_sym: the mean over a batch, without the pilots' cells.</summary>
    public double BitsPerSymbol => _bitsBelowLane[^1] / (double)IqLanes.Count;

    public static Loading Flat(Grid grid, int bitsPerCell) =>
        new(
            grid,
            [.. Enumerable.Repeat(bitsPerCell, grid.Used / grid.Group)],
            [.. Enumerable.Repeat(1.0, grid.Used / grid.Group)]
        );

    public static int PackedBytes(Grid grid) => ((grid.Used / grid.Group * (ModulationBits + PowerBits)) + 7) / 8;

    /// <summary>Reads what <see cref="Pack"/> wrote, scaled to spend the whole budget; null if it names more than 256-QAM.</summary>
    public static Loading? Unpack(Grid grid, ReadOnlySpan<byte> packed)
    {
        byte[] bits = [.. packed[..PackedBytes(grid)], .. new byte[8]];
        var bitsPerCell = new int[grid.Used / grid.Group];
        var powers = new double[bitsPerCell.Length];
        for (int group = 0; group < bitsPerCell.Length; group++)
        {
            int field =
                (int)PackedBits.Peek(bits, group * (ModulationBits + PowerBits)) & ((1 << (ModulationBits + PowerBits)) - 1);
            bitsPerCell[group] = 2 * (field & ((1 << ModulationBits) - 1));
            powers[group] = bitsPerCell[group] == 0 ? 0 : Math.Pow(10, -(field >> ModulationBits) / (double)StepsPerDecade);
        }

        double mean = powers.Average();
        return bitsPerCell.Max() > MaxBitsPerCell
            ? null
            : new Loading(grid, bitsPerCell, [.. powers.Select(p => p > 0 ? p / mean : 0)]);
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
                (uint)(BitsPerCell[group] / 2) | ((uint)Math.Min(steps, (1 << PowerBits) - 1) << ModulationBits),
                ModulationBits + PowerBits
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
