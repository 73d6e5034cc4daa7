using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>Turns a burst into samples for one antenna or two: preamble, header and body.</summary>
internal sealed class Modulator
{
    /// <summary>No sample passes this on either axis, as some drivers wrap at full scale.</summary>
    public const float Ceiling = 0.98f;

    private readonly Grid _grid;

    // One for each antenna. Their cells hold those of the antenna ports until they are sent.
    private readonly SymbolWriter[] _antennas;
    private readonly Iq[][] _periods;

    // These are empty with one antenna.
    private readonly Iq[] _delays = [],
        _interleaved = [];
    private readonly IqLanes[] _streams = [];

    /// <param name="grid">A grid of <see cref="Grid.Air"/>, or any variant of it.</param>
    /// <param name="rms">The amplitude of a burst, relative to full scale. Two antennas share that power.</param>
    public Modulator(Grid grid, float rms, int antennas = 1)
    {
        _grid = grid.Base;
        _antennas = [.. Enumerable.Range(0, antennas).Select(_ => new SymbolWriter(_grid, rms))];
        Iq[] period = [.. new Preamble(_grid).Waveform().Select(sample => Clip(sample * (rms / MathF.Sqrt(antennas))))];
        int delay = AntennaPorts.CyclicDelay(_grid);
        _periods = [period, [.. period[^delay..], .. period[..^delay]]];
        if (antennas > 1)
        {
            int longestBatch = IqLanes.Count * grid.ForBody(default, CyclicPrefix.Long).SymbolSamples;
            _delays = AntennaPorts.Phasors(_grid);
            _streams = new IqLanes[2 * _grid.Used];
            _interleaved = new Iq[2 * Math.Max(longestBatch, Robustness.Levels[^1].PreamblePeriods * Preamble.Period)];
        }
    }

    public static Iq Clip(Iq sample) =>
        new(float.ClampNative(sample.Re, -Ceiling, Ceiling), float.ClampNative(sample.Im, -Ceiling, Ceiling));

    /// <summary>Writes <see cref="BurstShape.Samples"/> samples for each antenna, interleaved, a batch at a time.</summary>
    /// <param name="header">Of any shape on this grid.</param>
    /// <param name="sections">On the grid of that shape.</param>
    public void Send(BurstHeader header, IReadOnlyList<ICellSource> sections, Action<ReadOnlySpan<Iq>> write)
    {
        Grid body = header.Shape.Grid;
        if (body.Base != _grid || body.Ports > _antennas.Length || sections.Any(source => source.Section.Loading.Grid != body))
        {
            throw new ArgumentException("the header, the sections and the modulator are not on one grid");
        }

        Write(antenna => _antennas[antenna].Begin(_periods[antenna], header.Shape.PreamblePeriods), write);
        SendHeader(header, write);
        Beam[]? beams = body.IsPrecoded ? header.Precoder!.Beams(body) : null;
        int symbols = header.Shape.Padded(header.BodySymbols);
        for (int batch = 0; batch < IqLanes.For(symbols); batch++)
        {
            Span<IqLanes> cells = body.Ports == 1 ? _antennas[0].Cells : _streams.AsSpan(0, body.Used);
            if (body.Ports > 1)
            {
                cells.Clear();
            }

            for (int i = 0; i < sections.Count; i++)
            {
                sections[i].AddTo(batch, cells);
            }

            if (beams is not null)
            {
                SpatialMapper.Precode(cells, beams, _antennas[0].Cells, _antennas[1].Cells);
            }
            else if (body.Ports > 1)
            {
                SpatialMapper.EncodeAlamouti(cells, _antennas[0].Cells, _antennas[1].Cells);
            }

            for (int port = 0; port < body.Ports; port++)
            {
                SetPilots(body.AtAntenna, batch, port);
            }

            SendBatch(body, Math.Min(IqLanes.Count, symbols - (batch * IqLanes.Count)), write);
        }

        Write(antenna => _antennas[antenna].Tail, write);
    }

    private void SetPilots(Grid body, int batch, int port)
    {
        Span<IqLanes> cells = _antennas[port].Cells;
        int[] pilots = body.Pilots;
        Span<int> lanes = stackalloc int[IqLanes.Count];
        for (int row = 0; row < body.PilotRows; row++)
        {
            for (int i = 0; i < lanes.Length; i++)
            {
                lanes[i] = body.LaneOfPilot(i, row) ^ port;
            }

            int rowInBody = (batch * body.PilotRows) + row;
            ulong signs = 0;
            for (int pilot = 0; pilot < pilots.Length; pilot++, signs >>= 1)
            {
                signs = pilot % 64 == 0 ? Grid.PilotSigns(rowInBody, pilot, port) : signs;
                cells[pilots[pilot]][lanes[pilot & (IqLanes.Count - 1)]] = new Iq(
                    BitConverter.UInt32BitsToSingle(0x3F80_0000 | ((uint)signs << 31)),
                    0
                );
            }
        }
    }

    private void SendHeader(BurstHeader header, Action<ReadOnlySpan<Iq>> write)
    {
        Iq[] values = header.Cells();
        Span<IqLanes> cells = _antennas[0].Cells;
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

            SendBatch(_grid, symbols, write);
        }
    }

    private void SendBatch(Grid grid, int symbols, Action<ReadOnlySpan<Iq>> write)
    {
        if (_antennas is [var first, var second])
        {
            SpatialMapper.ToAntennas(first.Cells, second.Cells, _delays);
        }

        Write(antenna => _antennas[antenna].Synthesise(grid, symbols), write);
    }

    private void Write(Func<int, ReadOnlySpan<Iq>> samplesOf, Action<ReadOnlySpan<Iq>> write)
    {
        ReadOnlySpan<Iq> samples = samplesOf(0);
        if (_antennas.Length > 1)
        {
            Interleaving.Put(samples, 0, _interleaved);
            Interleaving.Put(samplesOf(1), 1, _interleaved);
            samples = _interleaved.AsSpan(0, 2 * samples.Length);
        }

        write(samples);
    }
}
