using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes;

/// <summary>
/// The channel that a burst of values was planned on, as the burst tells it: a byte for each group of subcarriers.
/// </summary>
/// <remarks>Both ends rank the groups by those bytes, so they agree on where each value is.</remarks>
internal sealed class RankedChannel
{
    // A byte counts quarter decibels, and 80 is 0 dB.
    private const int StepsPerDecade = 40,
        UnitSnr = 80;

    // Near 256 over the golden ratio: its multiples modulo 256 put neighbouring groups far apart.
    private const int Stride = 157;

    private readonly Grid _grid;

    public RankedChannel(Grid grid, ReadOnlySpan<byte> layout)
    {
        _grid = grid;
        Packed = layout[..PackedBytes(grid)].ToArray();
        // Equal groups are taken from all over the band, so that one fade does not meet all the strongest values.
        Groups =
        [
            .. Enumerable
                .Range(0, Packed.Length)
                .OrderByDescending(group => Packed[group])
                .ThenBy(group => (byte)((group + 1) * Stride)),
        ];
        Snr = Array.ConvertAll(Groups, group => Unpack(Packed[group]));
    }

    public Placement Placement { get; private init; }

    /// <summary>Each group's SNR, in quarter decibels from −20 dB.</summary>
    public byte[] Packed { get; }

    /// <summary>From the strongest down.</summary>
    public int[] Groups { get; }

    /// <summary>Their linear SNRs under a flat spectrum, in that order.</summary>
    public double[] Snr { get; }

    public static int PackedBytes(Grid grid) => grid.Used / grid.Group;

    public static byte Pack(double snr) => (byte)Math.Clamp(Math.Round(StepsPerDecade * Math.Log10(snr)) + UnitSnr, 0, 255);

    public static double Unpack(byte snr) => Math.Pow(10, (snr - UnitSnr) / (double)StepsPerDecade);

    /// <param name="placement">If that knows only the mean, so does this, and its layout takes one byte.</param>
    public static RankedChannel Of(Grid grid, double[] snr, Placement placement = Placement.Ranked) =>
        new(grid, [.. snr.Chunk(grid.Group).Select(group => Pack(group.Average()))]) { Placement = placement };

    public static RankedChannel Of(PayloadRequest request) => Of(request.Grid, request.Snr, request.Placement);

    /// <summary>The length of what <see cref="With"/> writes.</summary>
    public static int LayoutBytes<T>(Grid grid, Placement placement)
        where T : unmanaged => (placement == Placement.Spread ? 1 : PackedBytes(grid)) + Unsafe.SizeOf<T>();

    /// <summary>Reads what <see cref="With"/> wrote.</summary>
    public static (RankedChannel Channel, T Fields) Read<T>(ReceivedPayload payload)
        where T : unmanaged
    {
        Grid grid = payload.Cells.Grid;
        byte[] layout = payload.Description.Layout;
        Placement placement = payload.Description.Placement;
        byte[] packed = placement == Placement.Spread ? [.. Enumerable.Repeat(layout[0], PackedBytes(grid))] : layout;
        return (
            new RankedChannel(grid, packed) { Placement = placement },
            MemoryMarshal.Read<T>(layout.AsSpan(^Unsafe.SizeOf<T>()))
        );
    }

    /// <summary>A layout: the channel, and then a scheme's own fields.</summary>
    public byte[] With<T>(T fields)
        where T : unmanaged => [.. Placement == Placement.Spread ? Packed[..1] : Packed, .. MemoryMarshal.AsBytes<T>([fields])];

    /// <param name="powers">For the strongest groups, in order. The rest, and any at 0, are off.</param>
    public Loading Load(IEnumerable<double> powers)
    {
        var byGroup = new double[Groups.Length];
        foreach (var (group, power) in Groups.Zip(powers))
        {
            byGroup[group] = power;
        }

        return new Loading(_grid, Array.ConvertAll(byGroup, power => power > 0 ? 2 : 0), byGroup);
    }

    /// <summary>The first values meet the strongest subcarriers.</summary>
    public ValueLayout Lay(Loading loading, int firstSymbol, int symbols) =>
        new(new Section(loading, firstSymbol, symbols), Groups.Where(group => loading.BitsPerCell[group] > 0));
}
