using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>OFDM modulation for one antenna: inverse FFT and cyclic prefix, with raised-cosine edges between symbols.</summary>
internal sealed class SymbolWriter
{
    private readonly LaneFft _fft;
    private readonly Aligned<IqLanes> _cells,
        _time;
    private readonly Aligned<Iq> _samples;
    private readonly Iq[] _tail;
    private readonly float[] _ramp;
    private readonly int[] _sources;

    public SymbolWriter(Grid grid)
    {
        _fft = new LaneFft(grid.Size);
        _sources = [.. Enumerable.Repeat(-1, grid.Size)];
        for (int subcarrier = 0; subcarrier < grid.Used; subcarrier++)
        {
            _sources[_fft.Slot(grid.Bin(subcarrier))] = subcarrier;
        }

        _cells = new(grid.Used);
        _time = new(grid.Size);
        _samples = new(IqLanes.Count * grid.ForBody(default, CyclicPrefix.Long).SymbolSamples);
        _tail = new Iq[grid.Taper];
        _ramp = [.. Enumerable.Range(0, grid.Taper).Select(i => 0.5f - (0.5f * MathF.Cos(MathF.PI * (i + 0.5f) / grid.Taper)))];
    }

    /// <summary>The next batch, one vector per used subcarrier.</summary>
    public Span<IqLanes> Cells => _cells.Span;

    /// <summary>The last symbol fading out, which ends a burst.</summary>
    public ReadOnlySpan<Iq> Tail => _tail;

    /// <summary>Forgets the last symbol, and any cells of a send that was broken off.</summary>
    public void Reset()
    {
        Cells.Clear();
        Array.Clear(_tail);
    }

    /// <summary>Starts a burst with so many periods of its preamble.</summary>
    public Iq[] Begin(Iq[] period, int periods)
    {
        var preamble = new Iq[periods * Preamble.Period];
        for (int i = 0; i < periods; i++)
        {
            period.CopyTo(preamble, i * Preamble.Period);
        }

        Reset();
        Overlap(preamble, 0);
        return preamble;
    }

    /// <summary>The inverse FFT and cyclic prefix of a batch. Leaves the cells at zero for the next.</summary>
    /// <param name="scale">A sample is this times the sum of the cells' tones.</param>
    public ReadOnlySpan<Iq> Synthesise(Grid grid, int symbols, float scale)
    {
        Span<IqLanes> time = _time.Span;
        _fft.Inverse(_cells.Span, _sources, scale, time);
        Transposer.FromLanes(time, _samples.Span[grid.Prefix..], grid.SymbolSamples, Modulator.Ceiling);
        for (int i = 0; i < symbols; i++)
        {
            Span<Iq> symbol = _samples.Span.Slice(i * grid.SymbolSamples, grid.SymbolSamples);
            symbol[^grid.Prefix..].CopyTo(symbol);
            Overlap(symbol, grid.Prefix);
        }

        return _samples.Span[..(symbols * grid.SymbolSamples)];
    }

    /// <summary>Fades a symbol in over the last one's tail, and keeps its own: its cyclic continuation, fading out.</summary>
    private void Overlap(Span<Iq> symbol, int bodyStart)
    {
        ReadOnlySpan<float> ramp = _ramp;
        Span<Iq> tail = _tail.AsSpan(0, ramp.Length),
            start = symbol[..ramp.Length],
            body = symbol.Slice(bodyStart, ramp.Length);
        for (int i = 0; i < ramp.Length; i++)
        {
            Iq continuation = body[i];
            start[i] = (start[i] * ramp[i]) + tail[i];
            tail[i] = continuation * (1 - ramp[i]);
        }
    }
}
