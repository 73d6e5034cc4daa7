using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>Turns a burst into samples: preamble, header and body, with raised-cosine edges between symbols.</summary>
internal sealed class Modulator
{
    /// <summary>No sample passes this on either axis, as some drivers wrap at full scale.</summary>
    public const float Ceiling = 0.98f;

    private readonly Grid _grid;
    private readonly LaneFft _fft;
    private readonly Aligned<IqLanes> _cells,
        _time;
    private readonly Iq[] _preamble,
        _samples,
        _tail;
    private readonly float[] _ramp;
    private readonly int[] _slots;
    private readonly float _scale;

    /// <param name="rms">The amplitude of a burst, relative to full scale.</param>
    public Modulator(Grid grid, float rms)
    {
        _grid = grid;
        _fft = new LaneFft(grid.Size);
        _scale = rms / MathF.Sqrt(grid.Used);
        _slots = [.. Enumerable.Range(0, grid.Used).Select(subcarrier => _fft.Slot(grid.Bin(subcarrier)))];
        _cells = new(grid.Used);
        _time = new(grid.Size);
        _samples = new Iq[IqLanes.Count * grid.SymbolSamples];
        _tail = new Iq[grid.Taper];
        _ramp = [.. Enumerable.Range(0, grid.Taper).Select(i => 0.5f - (0.5f * MathF.Cos(MathF.PI * (i + 0.5f) / grid.Taper)))];
        Iq[] period = [.. new Preamble(grid).Waveform().Select(sample => Clip(sample * rms))];
        _preamble = [.. period, .. period, .. period];
    }

    /// <summary>Writes <see cref="BurstHeader.BurstSamples"/> samples, a batch at a time.</summary>
    public void Send(BurstHeader header, IReadOnlyList<ICellSource> sections, Action<ReadOnlySpan<Iq>> write)
    {
        Array.Clear(_tail);
        Iq[] preamble = [.. _preamble];
        Overlap(preamble, 0);
        write(preamble);

        Span<IqLanes> cells = _cells.Span;
        header.Map(_grid, cells);
        write(Synthesise(_grid.HeaderSymbols));
        for (int batch = 0; batch < IqLanes.For(header.BodySymbols); batch++)
        {
            for (int pilot = 0; pilot < _grid.Pilots.Length; pilot++)
            {
                cells[_grid.Pilots[pilot]][Grid.LaneOfPilot(pilot)] = new Iq(Grid.PilotSign(batch, pilot), 0);
            }

            for (int i = 0; i < sections.Count; i++)
            {
                sections[i].AddTo(batch, cells);
            }

            write(Synthesise(Math.Min(IqLanes.Count, header.BodySymbols - (batch * IqLanes.Count))));
        }

        write(_tail);
    }

    public static Iq Clip(Iq sample) =>
        new(float.ClampNative(sample.Re, -Ceiling, Ceiling), float.ClampNative(sample.Im, -Ceiling, Ceiling));

    /// <summary>Leaves the cells at zero for the next batch.</summary>
    private ReadOnlySpan<Iq> Synthesise(int symbols)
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
            part = Vector512.ClampNative(part, Vector512.Create(-Ceiling), Vector512.Create(Ceiling));
        }

        Transposer.FromLanes(time, _samples.AsSpan(_grid.Prefix), _grid.SymbolSamples);
        for (int i = 0; i < symbols; i++)
        {
            Span<Iq> symbol = _samples.AsSpan(i * _grid.SymbolSamples, _grid.SymbolSamples);
            symbol[^_grid.Prefix..].CopyTo(symbol);
            Overlap(symbol, _grid.Prefix);
        }

        return _samples.AsSpan(0, symbols * _grid.SymbolSamples);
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
