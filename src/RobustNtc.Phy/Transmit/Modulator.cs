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
    private readonly Iq[] _period,
        _samples,
        _tail;
    private readonly float[] _ramp;
    private readonly int[] _slots;
    private readonly float _scale;

    /// <param name="grid">A grid of <see cref="Grid.Air"/>, or any variant of it.</param>
    /// <param name="rms">The amplitude of a burst, relative to full scale.</param>
    public Modulator(Grid grid, float rms)
    {
        _grid = grid.Base;
        _fft = new LaneFft(grid.Size);
        _scale = rms / MathF.Sqrt(grid.Used);
        _slots = [.. Enumerable.Range(0, grid.Used).Select(subcarrier => _fft.Slot(grid.Bin(subcarrier)))];
        _cells = new(grid.Used);
        _time = new(grid.Size);
        _samples = new Iq[IqLanes.Count * grid.ForBody(default, CyclicPrefix.Long).SymbolSamples];
        _tail = new Iq[grid.Taper];
        _ramp = [.. Enumerable.Range(0, grid.Taper).Select(i => 0.5f - (0.5f * MathF.Cos(MathF.PI * (i + 0.5f) / grid.Taper)))];
        _period = [.. new Preamble(grid).Waveform().Select(sample => Clip(sample * rms))];
    }

    /// <summary>Writes <see cref="BurstShape.Samples"/> samples, a batch at a time.</summary>
    /// <param name="header">Of any shape on this grid.</param>
    /// <param name="sections">On the grid of that shape.</param>
    public void Send(BurstHeader header, IReadOnlyList<ICellSource> sections, Action<ReadOnlySpan<Iq>> write)
    {
        Grid body = header.Shape.Grid;
        if (body.Base != _grid || sections.Any(source => source.Section.Loading.Grid != body))
        {
            throw new ArgumentException("the header, the sections and the modulator are not on one grid");
        }

        // A send that was broken off may have left cells behind.
        _cells.Span.Clear();
        SendPreamble(header.Shape.PreamblePeriods, write);
        SendHeader(header, write);
        Span<IqLanes> cells = _cells.Span;
        for (int batch = 0; batch < IqLanes.For(header.BodySymbols); batch++)
        {
            AddPilots(body, batch, cells);
            for (int i = 0; i < sections.Count; i++)
            {
                sections[i].AddTo(batch, cells);
            }

            write(Synthesise(body, Math.Min(IqLanes.Count, header.BodySymbols - (batch * IqLanes.Count))));
        }

        write(_tail);
    }

    public static Iq Clip(Iq sample) =>
        new(float.ClampNative(sample.Re, -Ceiling, Ceiling), float.ClampNative(sample.Im, -Ceiling, Ceiling));

    private static void AddPilots(Grid body, int batch, Span<IqLanes> cells)
    {
        int[] pilots = body.Pilots;
        Span<int> lanes = stackalloc int[IqLanes.Count];
        for (int row = 0; row < body.PilotRows; row++)
        {
            for (int i = 0; i < lanes.Length; i++)
            {
                lanes[i] = body.LaneOfPilot(i, row);
            }

            int rowInBody = (batch * body.PilotRows) + row;
            for (int pilot = 0; pilot < pilots.Length; pilot++)
            {
                cells[pilots[pilot]][lanes[pilot & (IqLanes.Count - 1)]] = new Iq(Grid.PilotSign(rowInBody, pilot), 0);
            }
        }
    }

    private void SendPreamble(int periods, Action<ReadOnlySpan<Iq>> write)
    {
        var preamble = new Iq[periods * Preamble.Period];
        for (int i = 0; i < periods; i++)
        {
            _period.CopyTo(preamble, i * Preamble.Period);
        }

        Array.Clear(_tail);
        Overlap(preamble, 0);
        write(preamble);
    }

    private void SendHeader(BurstHeader header, Action<ReadOnlySpan<Iq>> write)
    {
        Iq[] values = header.Cells();
        Span<IqLanes> cells = _cells.Span;
        for (int first = 0; first < header.Shape.HeaderSymbols; first += IqLanes.Count)
        {
            int symbols = Math.Min(IqLanes.Count, header.Shape.HeaderSymbols - first);
            for (int lane = 0; lane < symbols; lane++)
            {
                for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
                {
                    cells[subcarrier][lane] = values[((first + lane) * cells.Length) + subcarrier];
                }
            }

            write(Synthesise(_grid, symbols));
        }
    }

    /// <summary>The inverse FFT and cyclic prefix of a batch. Leaves the cells at zero for the next.</summary>
    private ReadOnlySpan<Iq> Synthesise(Grid grid, int symbols)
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
