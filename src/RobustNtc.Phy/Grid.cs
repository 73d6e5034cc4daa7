using System.Runtime.CompilerServices;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy;

/// <summary>The layout of OFDM symbols at 30 kHz spacing. Used subcarriers are numbered from the lowest frequency.</summary>
/// <remarks>
/// Symbols come in batches of 16, one to a vector lane. In each batch a pilot subcarrier gives up one, two or four evenly spaced
/// cells, and neighbouring pilots take different lanes. The pilots so form a lattice: every symbol has some across the band, and
/// every batch samples the whole channel.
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

    private Grid(Dimensions dimensions, Grid? parent = null, PilotDensity density = default, CyclicPrefix prefix = default)
    {
        Base = parent ?? this;
        Density = density;
        PrefixKind = prefix;
        Size = dimensions.Size;
        Used = dimensions.Used;
        Prefix = prefix == CyclicPrefix.Long ? dimensions.LongPrefix : dimensions.Prefix;
        Taper = dimensions.Taper;
        Group = dimensions.Group;
        Pilots = [.. Enumerable.Range(0, Used).Where(u => dimensions.PilotEvery > 0 && Bin(u) % dimensions.PilotEvery == 0)];
        _firstPilotLane = [.. Enumerable.Repeat(-1, Used)];
        _pilotMasks = new ushort[Used];
        for (int pilot = 0; pilot < Pilots.Length; pilot++)
        {
            _firstPilotLane[Pilots[pilot]] = LaneOfPilot(pilot, 0);
            for (int row = 0; row < PilotRows; row++)
            {
                _pilotMasks[Pilots[pilot]] |= (ushort)(1 << LaneOfPilot(pilot, row));
            }
        }

        _variants = parent is not null
            ? []
            :
            [
                .. from eachDensity in Enum.GetValues<PilotDensity>()
                from eachPrefix in Enum.GetValues<CyclicPrefix>()
                select new Grid(dimensions, this, eachDensity, eachPrefix),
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

    /// <summary>The cells of a body symbol that are not pilots, on average.</summary>
    public double DataCellsPerSymbol => Used - (Pilots.Length / (double)PilotPeriod);

    public int SymbolSamples => Size + Prefix;

    public double SampleRateHz => Size * SpacingHz;

    /// <summary>How many samples before a symbol's body the FFT window starts: the middle of the clean part of the prefix.</summary>
    public int WindowLead => (Prefix - Taper) / 2;

    /// <summary>The SNR of a used subcarrier over the SNR of the whole sampled band.</summary>
    public double OccupancyGain => Size / (double)Used;

    /// <summary>A pilot's value, +1 or −1.</summary>
    /// <param name="row">Counted from the start of the body.</param>
    /// <param name="pilot">Its subcarrier's place in <see cref="Pilots"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float PilotSign(int row, int pilot) =>
        1 - (2 * (int)((Whitening.Word(Whitening.Pilots, (row * 4L) + (pilot >> 6)) >> pilot) & 1));

    /// <summary>The variant that a format 2 body uses. It is the same object each time, and never <see cref="Base"/> itself.</summary>
    public Grid ForBody(PilotDensity density, CyclicPrefix prefix) => Base._variants[(2 * (int)density) + (int)prefix];

    /// <summary>The lane of a pilot in one of a batch's rows. It repeats every 16 pilots.</summary>
    public int LaneOfPilot(int pilot, int row) => ((pilot * LaneSteps[(int)Density]) & (PilotPeriod - 1)) + (row * PilotPeriod);

    /// <summary>The FFT bin of a subcarrier. A grid with guard bands also leaves out DC.</summary>
    public int Bin(int subcarrier) => subcarrier - (Used / 2) + (Used < Size && subcarrier >= Used / 2 ? 1 : 0);

    /// <summary>The first lane of every batch that holds a pilot on a subcarrier, or −1.</summary>
    public int FirstPilotLane(int subcarrier) => _firstPilotLane[subcarrier];

    /// <summary>A bit for each lane of every batch that holds a pilot on a subcarrier.</summary>
    public ushort PilotMask(int subcarrier) => _pilotMasks[subcarrier];

    private sealed record Dimensions(int Size, int Used, int Prefix, int LongPrefix, int Taper, int PilotEvery, int Group);
}
