using System.Runtime.CompilerServices;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy;

/// <summary>The layout of OFDM symbols at 30 kHz spacing. Used subcarriers are numbered from the lowest frequency.</summary>
/// <remarks>
/// Symbols come in batches of 16, one to a vector lane. In each batch a pilot subcarrier gives up one cell, and neighbouring
/// pilots take different lanes: so every symbol has pilots across the band, and every batch samples the whole channel.
/// </remarks>
internal sealed class Grid
{
    public const double SpacingHz = 30_000;

    private const int LaneStep = 7;

    private readonly int[] _pilotLane;

    private Grid(int size, int used, int prefix, int taper, int pilotEvery, int group)
    {
        Size = size;
        Used = used;
        Prefix = prefix;
        Taper = taper;
        Group = group;
        Pilots = [.. Enumerable.Range(0, used).Where(u => pilotEvery > 0 && Bin(u) % pilotEvery == 0)];
        _pilotLane = [.. Enumerable.Repeat(-1, used)];
        for (int pilot = 0; pilot < Pilots.Length; pilot++)
        {
            _pilotLane[Pilots[pilot]] = LaneOfPilot(pilot);
        }
    }

    /// <summary>The grids that go on air, widest first.</summary>
    public static IReadOnlyList<Grid> Air { get; } =
    [
        new(512, used: 432, prefix: 40, taper: 8, pilotEvery: 2, group: 4),
        new(256, used: 208, prefix: 28, taper: 10, pilotEvery: 2, group: 4),
        new(128, used: 100, prefix: 22, taper: 10, pilotEvery: 1, group: 2),
        new(64, used: 48, prefix: 18, taper: 10, pilotEvery: 1, group: 2),
    ];

    /// <summary>The paper's grid: every subcarrier carries data, under 5G's prefix.</summary>
    public static Grid Paper { get; } = new(512, used: 512, prefix: 36, taper: 0, pilotEvery: 0, group: 1);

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

    public int SymbolSamples => Size + Prefix;

    public double SampleRateHz => Size * SpacingHz;

    /// <summary>The header always takes about 1,100 samples, so that it is as sturdy on every grid.</summary>
    public int HeaderSymbols => 1024 / Size;

    /// <summary>How many samples before a symbol's body the FFT window starts: the middle of the clean part of the prefix.</summary>
    public int WindowLead => (Prefix - Taper) / 2;

    /// <summary>The SNR of a used subcarrier over the SNR of the whole sampled band.</summary>
    public double OccupancyGain => Size / (double)Used;

    public static int LaneOfPilot(int pilot) => (pilot * LaneStep) & (IqLanes.Count - 1);

    /// <summary>The pilot's value, +1 or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float PilotSign(int batch, int pilot) =>
        1 - (2 * (int)((Whitening.Word(Whitening.Pilots, (batch * 4L) + (pilot >> 6)) >> pilot) & 1));

    /// <summary>The FFT bin of a subcarrier. A grid with guard bands also leaves out DC.</summary>
    public int Bin(int subcarrier) => subcarrier - (Used / 2) + (Used < Size && subcarrier >= Used / 2 ? 1 : 0);

    /// <summary>The lane that a subcarrier's pilot takes in every batch, or −1.</summary>
    public int PilotLane(int subcarrier) => _pilotLane[subcarrier];
}
