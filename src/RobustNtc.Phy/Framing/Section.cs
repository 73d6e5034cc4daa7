using System.Runtime.CompilerServices;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>A run of body symbols under one loading.</summary>
/// <remarks>
/// Its bits are ordered by batch, then subcarrier, then bit of the cell (I and Q in turn, signs first), then symbol.
/// </remarks>
internal sealed record Section(Loading Loading, int FirstSymbol, int Symbols)
{
    public int EndSymbol => FirstSymbol + Symbols;

    public long Bits => Loading.Capacity(FirstSymbol, Symbols);

    /// <summary>The bits that cross the band once.</summary>
    public long Period => Math.Min(Bits, Loading.Capacity(0, IqLanes.Count));

    public int FirstBatch => FirstSymbol / IqLanes.Count;

    public int EndBatch => Symbols == 0 ? FirstBatch : IqLanes.For(EndSymbol);

    /// <summary>The lanes of a batch that belong to the section; none if it lies elsewhere.</summary>
    public (int From, int To) LanesIn(int batch) =>
        (
            Math.Clamp(FirstSymbol - (batch * IqLanes.Count), 0, IqLanes.Count),
            Math.Clamp(EndSymbol - (batch * IqLanes.Count), 0, IqLanes.Count)
        );
}

/// <summary>The lanes of one subcarrier that carry a section's data: a run, less the pilot if it falls inside.</summary>
internal readonly struct DataLanes
{
    private readonly uint _beforePilot,
        _all;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public DataLanes(int from, int to, int pilotLane)
    {
        bool inside = (uint)(pilotLane - from) < (uint)(to - from);
        Count = to - from - (inside ? 1 : 0);
        BeforePilot = inside ? pilotLane - from : Count;
        From = from;
        _beforePilot = (1u << BeforePilot) - 1;
        _all = (1u << Count) - 1;
    }

    public int From { get; }

    public int Count { get; }

    public int BeforePilot { get; }

    /// <summary>From a bit for every lane, the <see cref="Count"/> bits of the data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint Collect(uint lanes) => ((lanes >> From) & _beforePilot) | ((lanes >> (From + 1)) & _all & ~_beforePilot);

    /// <summary>The lane of the index-th data cell.</summary>
    public int Lane(int index) => From + index + (index >= BeforePilot ? 1 : 0);
}
