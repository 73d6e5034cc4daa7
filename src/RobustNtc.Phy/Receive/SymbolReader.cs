using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Reads up to 16 OFDM symbols into cells.</summary>
internal sealed class SymbolReader
{
    private readonly Grid _grid;
    private readonly WindowReader _windows;
    private readonly int[] _slots,
        _bins;
    private readonly Iq[] _turns;

    public SymbolReader(Grid grid, SampleHistory history, FrontEnd frontEnd)
    {
        var fft = new LaneFft(grid.Size);
        _grid = grid;
        _windows = new WindowReader(history, frontEnd, fft);
        _bins = [.. Enumerable.Range(0, grid.Used).Select(grid.Bin)];
        _slots = Array.ConvertAll(_bins, fft.Slot);
        _turns = [.. Enumerable.Range(0, grid.Size).Select(i => Iq.Phasor(2 * Math.PI * i / grid.Size))];
    }

    /// <summary>One past the last sample that <see cref="Read"/> uses.</summary>
    public long Needs(long start, int symbols, int slip) => start + (symbols * _grid.SymbolSamples) - _grid.WindowLead + slip;

    /// <param name="start">The first symbol's first sample, by the burst's own clock.</param>
    /// <param name="slip">Moves the windows after a drifting clock. The cells are turned back, so that they show no step.</param>
    public void Read(long start, int symbols, int slip, Tuning tuning, Span<IqLanes> cells)
    {
        int lead = _grid.WindowLead - slip;
        Span<IqLanes> bins = _windows.Read(start + _grid.Prefix - lead, _grid.SymbolSamples, symbols, tuning);
        for (int i = 0; i < cells.Length; i++)
        {
            cells[i] = bins[_slots[i]] * IqLanes.All(_turns[(_bins[i] * lead) & (_turns.Length - 1)]);
        }
    }
}
