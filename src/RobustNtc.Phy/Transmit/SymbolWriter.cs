using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>OFDM modulation for one antenna: inverse FFT and cyclic prefix, with raised-cosine edges between symbols.</summary>
internal sealed class SymbolWriter
{
    private readonly Grid _grid;
    private readonly LaneFft _fft;
    private readonly Aligned<IqLanes> _cells,
        _time;
    private readonly Iq[] _samples,
        _tail;
    private readonly float[] _ramp;
    private readonly int[] _slots;
    private readonly float _scale;

    /// <param name="rms">The amplitude that cells of unit power give.</param>
    public SymbolWriter(Grid grid, float rms)
    {
        _grid = grid;
        _fft = new LaneFft(grid.Size);
        _scale = rms / MathF.Sqrt(grid.Used);
        _slots = [.. Enumerable.Range(0, grid.Used).Select(subcarrier => _fft.Slot(grid.Bin(subcarrier)))];
        _cells = new(grid.Used);
        _time = new(grid.Size);
        _samples = new Iq[IqLanes.Count * grid.ForBody(default, CyclicPrefix.Long).SymbolSamples];
        _tail = new Iq[grid.Taper];
        _ramp = [.. Enumerable.Range(0, grid.Taper).Select(i => 0.5f - (0.5f * MathF.Cos(MathF.PI * (i + 0.5f) / grid.Taper)))];
    }

    /// <summary>The next batch, one vector per used subcarrier.</summary>
    public Span<IqLanes> Cells => _cells.Span;

    /// <summary>The last symbol fading out, which ends a burst.</summary>
    public ReadOnlySpan<Iq> Tail => _tail;

    /// <summary>Starts a burst with so many periods of its preamble.</summary>
    public Iq[] Begin(Iq[] period, int periods)
    {
        var preamble = new Iq[periods * Preamble.Period];
        for (int i = 0; i < periods; i++)
        {
            period.CopyTo(preamble, i * Preamble.Period);
        }

        // A send that was broken off may have left cells behind.
        Cells.Clear();
        Array.Clear(_tail);
        Overlap(preamble, 0);
        return preamble;
    }

    /// <summary>The inverse FFT and cyclic prefix of a batch. Leaves the cells at zero for the next.</summary>
    public ReadOnlySpan<Iq> Synthesise(Grid grid, int symbols)
    {
        Span<IqLanes> cells = _cells.Span,
            time = _time.Span;
        for (int bin = (_grid.Used / 2) + 1; bin < _grid.Size - (_grid.Used / 2); bin++)
        {
            time[_fft.Slot(bin)] = default;
        }

        time[0] = default;
        for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
        {
            time[_slots[subcarrier]] = cells[subcarrier] * _scale;
            cells[subcarrier] = default;
        }

        _fft.Inverse(time);
        foreach (ref Lanes part in MemoryMarshal.Cast<IqLanes, Lanes>(time))
        {
            part = Vector512.ClampNative(part, Vector512.Create(-Modulator.Ceiling), Vector512.Create(Modulator.Ceiling));
        }

        Transposer.FromLanes(time, _samples.AsSpan(grid.Prefix), grid.SymbolSamples);
        for (int i = 0; i < symbols; i++)
        {
            Span<Iq> symbol = _samples.AsSpan(i * grid.SymbolSamples, grid.SymbolSamples);
            symbol[^grid.Prefix..].CopyTo(symbol);
            Overlap(symbol, grid.Prefix);
        }

        return _samples.AsSpan(0, symbols * grid.SymbolSamples);
    }

    /// <summary>Fades a symbol in over the last one's tail, and keeps its own: its cyclic continuation, fading out.</summary>
    private void Overlap(Span<Iq> symbol, int bodyStart)
    {
        for (int i = 0; i < _ramp.Length; i++)
        {
            Iq continuation = symbol[bodyStart + i];
            symbol[i] = (symbol[i] * _ramp[i]) + _tail[i];
            _tail[i] = continuation * (1 - _ramp[i]);
        }
    }
}
