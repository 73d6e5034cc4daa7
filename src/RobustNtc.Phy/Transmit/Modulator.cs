using RobustNtc.Phy.Bits;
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
    private readonly Iq[][] _periods = new Iq[2][];
    private PeakReducer? _peaks,
        _preamblePeaks;
    private float _rms;

    // Null while the peaks need no reducing.
    private float? _peakGain;

    // These are empty with one antenna.
    private readonly Iq[] _delays = [],
        _interleaved = [];
    private readonly IqLanes[] _streams = [];

    /// <param name="grid">A grid of <see cref="Grid.Air"/>, or any variant of it.</param>
    public Modulator(Grid grid, float rms, int antennas = 1)
    {
        _grid = grid.Base;
        _antennas = [.. Enumerable.Range(0, antennas).Select(_ => new SymbolWriter(_grid))];
        Rms = rms;
        if (antennas > 1)
        {
            int longestBatch = IqLanes.Count * grid.ForBody(default, CyclicPrefix.Long).SymbolSamples;
            _delays = AntennaPorts.Phasors(_grid);
            _streams = new IqLanes[2 * _grid.Used];
            _interleaved = new Iq[2 * Math.Max(longestBatch, Robustness.Levels[^1].PreamblePeriods * Preamble.Period)];
        }
    }

    /// <summary>The amplitude of a burst, relative to full scale. Two antennas share that power. A high one has its peaks reduced.</summary>
    public float Rms
    {
        get => _rms;
        set
        {
            if (value != _rms)
            {
                SetLevel(value);
            }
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
        SendOnPortA(header.Cells(), write);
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

    /// <summary>Writes symbols of meaningless QPSK, which open an amplifier that the signal itself keys. No receiver reads them.</summary>
    public void SendLeadIn(int symbols, Action<ReadOnlySpan<Iq>> write)
    {
        Array.ForEach(_antennas, antenna => antenna.Reset());
        SendOnPortA(
            [.. Enumerable.Range(0, symbols * _grid.Used).Select(cell => Qpsk.Point(Whitening.Word(Whitening.LeadIn, cell)))],
            write
        );
        Write(antenna => _antennas[antenna].Tail, write);
    }

    private void SetLevel(float rms)
    {
        _rms = rms;
        float each = rms / MathF.Sqrt(_antennas.Length);
        double backoffDb = Math.Round(-20 * Math.Log10(each), 3);
        _peakGain = backoffDb < PeakReducer.NeedlessDb ? PeakReducer.Gain(backoffDb) : null;
        var preamble = new Preamble(_grid);
        Iq[] period = preamble.Waveform(values =>
        {
            if (_peakGain is { } gain)
            {
                _peaks ??= new PeakReducer(_grid.Size, [.. Enumerable.Range(0, _grid.Used).Select(_grid.Bin)]);
                (_preamblePeaks ??= new PeakReducer(Preamble.Period, preamble.Bins)).Reduce(values, each, gain);
            }
        });
        period = Array.ConvertAll(period, sample => Clip(sample * each));
        int delay = AntennaPorts.CyclicDelay(_grid);
        (_periods[0], _periods[1]) = (period, [.. period[^delay..], .. period[..^delay]]);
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

    /// <param name="values">The cells of whole symbols, symbol by symbol.</param>
    private void SendOnPortA(Iq[] values, Action<ReadOnlySpan<Iq>> write)
    {
        int all = values.Length / _grid.Used;
        Span<IqLanes> cells = _antennas[0].Cells;
        for (int first = 0; first < all; first += IqLanes.Count)
        {
            int symbols = Math.Min(IqLanes.Count, all - first);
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

        float scale = _rms / MathF.Sqrt(_grid.Used);
        for (int antenna = 0; _peakGain is { } gain && antenna < _antennas.Length; antenna++)
        {
            _peaks!.Reduce(_antennas[antenna].Cells, scale, gain);
        }

        Write(antenna => _antennas[antenna].Synthesise(grid, symbols, scale), write);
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
