using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>Where a run of OFDM symbols lies in the stream.</summary>
/// <param name="Start">The first symbol's first sample, for an echo of zero delay.</param>
/// <param name="WindowShift">
/// Moves the FFT windows later by so many samples, after late echoes or a drifting clock. The phase ramp that this causes is
/// taken out of the cells, so that they show no step.
/// </param>
internal readonly record struct SymbolRun(Grid Grid, long Start, int Symbols, int WindowShift)
{
    /// <summary>One past the last sample that reading it uses.</summary>
    public long End => Start + (Symbols * Grid.SymbolSamples) - Grid.WindowLead + WindowShift;
}

/// <summary>OFDM demodulation of up to 16 symbols: drops each prefix, takes the FFT and picks out the used subcarriers.</summary>
internal sealed class SymbolReader
{
    // 60 dB above the signal, which arrives at unit power. It keeps the fourth power of a wild sample finite.
    private const float LargestValue = 1e3f;

    private readonly WindowReader _windows;
    private readonly int[] _slots,
        _bins;
    private readonly Iq[] _rootsOfUnity;

    public SymbolReader(Grid grid, SampleHistory history, FrontEnd frontEnd)
    {
        var fft = new LaneFft(grid.Size);
        _windows = new WindowReader(history, frontEnd, fft, edge: grid.Used / 2, WindowContent.Symbols);
        _bins = [.. Enumerable.Range(0, grid.Used).Select(grid.Bin)];
        _slots = Array.ConvertAll(_bins, fft.Slot);
        _rootsOfUnity = [.. Enumerable.Range(0, grid.Size).Select(i => Iq.Phasor(2 * Math.PI * i / grid.Size))];
    }

    /// <summary>Whether another station has been filtered out since <see cref="Reset"/>.</summary>
    public bool HasExcised { get; private set; }

    /// <summary>For each subcarrier, a bit for each symbol of the last read whose cell was filtered out. Null if none was.</summary>
    public ushort[]? LostLanes() => _windows.LostLanes(_bins);

    /// <summary>Starts a burst.</summary>
    public void Reset()
    {
        HasExcised = false;
        _windows.Reset();
    }

    /// <param name="cells">One vector per used subcarrier. Spare lanes become zero.</param>
    public void Read(SymbolRun run, Tuning tuning, Span<IqLanes> cells)
    {
        int lead = run.Grid.WindowLead - run.WindowShift;
        Span<IqLanes> bins = _windows.Read(run.Start + run.Grid.Prefix - lead, run.Grid.SymbolSamples, run.Symbols, tuning);
        HasExcised |= _windows.HasExcised;
        Lanes limit = Vector512.Create(LargestValue);
        for (int i = 0; i < cells.Length; i++)
        {
            IqLanes cell = bins[_slots[i]] * IqLanes.All(_rootsOfUnity[(_bins[i] * lead) & (_rootsOfUnity.Length - 1)]);
            cells[i] = new IqLanes(Vector512.ClampNative(cell.Re, -limit, limit), Vector512.ClampNative(cell.Im, -limit, limit));
        }
    }
}
