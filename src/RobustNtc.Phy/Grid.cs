using System.Runtime.CompilerServices;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy;

/// <summary>The layout of OFDM symbols at 30 kHz spacing. Used subcarriers are numbered from the lowest frequency.</summary>
/// <remarks>
/// Symbols come in batches of 16, one to a vector lane. In each batch a pilot subcarrier gives up one, two or four evenly spaced
/// cells, and neighbouring pilots take different lanes. The pilots so form a lattice: every symbol has some across the band, and
/// every batch samples the whole channel. With two transmit antennas each pilot takes a pair of lanes, one for each antenna port.
/// Under <see cref="AntennaMode.Eigenmodes"/> the second mode's subcarriers follow the first's, so the grid has twice as many.
/// </remarks>
internal sealed class Grid
{
    public const double SpacingHz = 30_000;

    // How many symbols later each pilot comes than its neighbour, by density. These put the lattice's nearest alias in Doppler
    // as far away in delay as it can be.
    private static readonly int[] LaneSteps = [7, 3, 1];

    private readonly int[] _firstPilotLane;
    private readonly ushort[] _pilotMasks;
    private readonly Grid[] _variants;

    private Grid(
        Dimensions dimensions,
        Grid? parent = null,
        PilotDensity density = default,
        CyclicPrefix prefix = default,
        AntennaMode mode = default
    )
    {
        Base = parent ?? this;
        Mode = mode;
        Density = density;
        PrefixKind = prefix;
        Size = dimensions.Size;
        Used = dimensions.Used * Streams;
        Prefix = prefix == CyclicPrefix.Long ? dimensions.LongPrefix : dimensions.Prefix;
        Taper = dimensions.Taper;
        Group = dimensions.Group;
        Pilots = [.. Enumerable.Range(0, Used).Where(u => dimensions.PilotEvery > 0 && Bin(u) % dimensions.PilotEvery == 0)];
        _firstPilotLane = [.. Enumerable.Repeat(-1, Used)];
        _pilotMasks = new ushort[Used];
        for (int pilot = 0; pilot < Pilots.Length; pilot++)
        {
            int first = LaneOfPilot(pilot % (Pilots.Length / Streams), 0) / Ports * Ports;
            _firstPilotLane[Pilots[pilot]] = first;
            _pilotMasks[Pilots[pilot]] = (ushort)(PilotComb << first);
        }

        _variants = parent is not null
            ? []
            :
            [
                .. from eachMode in Enum.GetValues<AntennaMode>()
                from eachDensity in Enum.GetValues<PilotDensity>()
                from eachPrefix in Enum.GetValues<CyclicPrefix>()
                select new Grid(dimensions, this, eachDensity, eachPrefix, eachMode),
            ];
    }

    /// <summary>The grids that go on air, widest first. Headers use them as they are, and so does the body in format 1.</summary>
    public static IReadOnlyList<Grid> Air { get; } =
    [
        new(new Dimensions(512, Used: 432, Prefix: 40, LongPrefix: 104, Taper: 8, PilotEvery: 2, Group: 4)),
        new(new Dimensions(256, Used: 208, Prefix: 28, LongPrefix: 60, Taper: 10, PilotEvery: 2, Group: 4)),
        new(new Dimensions(128, Used: 100, Prefix: 22, LongPrefix: 36, Taper: 10, PilotEvery: 1, Group: 2)),
        new(new Dimensions(64, Used: 48, Prefix: 18, LongPrefix: 24, Taper: 10, PilotEvery: 1, Group: 2)),
    ];

    /// <summary>The paper's grid: every subcarrier carries data, under 5G's prefix.</summary>
    public static Grid Paper { get; } =
        new(new Dimensions(512, Used: 512, Prefix: 36, LongPrefix: 36, Taper: 0, PilotEvery: 0, Group: 1));

    /// <summary>The entry of <see cref="Air"/> that this is a variant of, or else this grid itself.</summary>
    public Grid Base { get; }

    public PilotDensity Density { get; }

    public CyclicPrefix PrefixKind { get; }

    public AntennaMode Mode { get; }

    /// <summary>The antenna ports, each of which has pilots of its own.</summary>
    public int Ports => Mode == AntennaMode.Single ? 1 : 2;

    /// <summary>The cells that one subcarrier carries in one symbol.</summary>
    public int Streams => Mode == AntennaMode.Eigenmodes ? 2 : 1;

    /// <summary>Whether the header is followed by the body's precoder.</summary>
    public bool IsPrecoded => Mode >= AntennaMode.Beamforming;

    /// <summary>The same pilots with each subcarrier counted once, which is the grid as an antenna has it.</summary>
    public Grid AtAntenna => Streams == 1 ? this : In(AntennaMode.Beamforming);

    public int Size { get; }

    public int Used { get; }

    /// <summary>The cyclic prefix in samples, the taper included.</summary>
    public int Prefix { get; }

    /// <summary>Samples over which one symbol fades into the next.</summary>
    public int Taper { get; }

    /// <summary>Adjacent subcarriers that share one modulation and power.</summary>
    public int Group { get; }

    /// <summary>The subcarriers that have pilots.</summary>
    public int[] Pilots { get; }

    /// <summary>The pilots that each of those subcarriers has in a batch. A row is one pilot from each.</summary>
    public int PilotRows => 1 << (int)Density;

    /// <summary>The symbols from one pilot of a subcarrier to its next.</summary>
    public int PilotPeriod => IqLanes.Count >> (int)Density;

    /// <summary>A bit for each lane that pilots take on a subcarrier whose first is in lane 0, such as 0x0101.</summary>
    public int PilotComb => ushort.MaxValue / ((1 << PilotPeriod) - 1) * ((1 << Ports) - 1);

    /// <summary>The cells of a body symbol that are not pilots, on average.</summary>
    public double DataCellsPerSymbol => Used - (Ports * Pilots.Length / (double)PilotPeriod);

    public int SymbolSamples => Size + Prefix;

    public double SampleRateHz => Size * SpacingHz;

    /// <summary>How many samples before a symbol's body the FFT window starts: the middle of the clean part of the prefix.</summary>
    public int WindowLead => (Prefix - Taper) / 2;

    /// <summary>The SNR of a used subcarrier over the SNR of the whole sampled band.</summary>
    public double OccupancyGain => Size * Streams / (double)Used;

    /// <summary>A pilot's value, +1 or −1.</summary>
    /// <param name="row">Counted from the start of the body.</param>
    /// <param name="pilot">Its subcarrier's place in <see cref="Pilots"/>.</param>
    /// <param name="port">The second has signs of its own, or a slip of one symbol would pass its pilots off as the first's.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float PilotSign(int row, int pilot, int port = 0) =>
        1 - (2 * (int)((PilotSigns(row, pilot, port) >> pilot) & 1));

    /// <summary>A 1 for each −1 among the 64 pilots that this one is among.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong PilotSigns(int row, int pilot, int port) =>
        Whitening.Word(Whitening.Pilots, ((row ^ -port) * 4L) + (pilot >> 6));

    /// <summary>The variant that a format 2 body uses. It is the same object each time, and never <see cref="Base"/> itself.</summary>
    public Grid ForBody(PilotDensity density, CyclicPrefix prefix, AntennaMode mode = default) =>
        Base._variants[(6 * (int)mode) + (2 * (int)density) + (int)prefix];

    /// <summary>The variant that differs from this one in its antenna mode alone.</summary>
    public Grid In(AntennaMode mode) => ForBody(Density, PrefixKind, mode);

    /// <summary>The lane of a pilot in one of a batch's rows. It repeats every 16 pilots. A second port's is this xor 1.</summary>
    public int LaneOfPilot(int pilot, int row) => ((pilot * LaneSteps[(int)Density]) & (PilotPeriod - 1)) + (row * PilotPeriod);

    /// <summary>The FFT bin of a subcarrier. A grid with guard bands also leaves out DC.</summary>
    public int Bin(int subcarrier)
    {
        int used = Base.Used,
            fromCentre = subcarrier - (subcarrier < used ? 0 : used) - (used / 2);
        return fromCentre + (used < Size && fromCentre >= 0 ? 1 : 0);
    }

    /// <summary>The first lane of every batch that holds a pilot on a subcarrier, or −1.</summary>
    public int FirstPilotLane(int subcarrier) => _firstPilotLane[subcarrier];

    /// <summary>The same for every subcarrier.</summary>
    public ReadOnlySpan<int> FirstPilotLanes => _firstPilotLane;

    /// <summary>A bit for each lane of every batch that holds a pilot on a subcarrier.</summary>
    public ushort PilotMask(int subcarrier) => _pilotMasks[subcarrier];

    private sealed record Dimensions(int Size, int Used, int Prefix, int LongPrefix, int Taper, int PilotEvery, int Group);
}
