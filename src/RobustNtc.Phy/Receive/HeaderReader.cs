using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Decodes a header of either format, trying each of format 2's lengths as it arrives. All its cells then serve as pilots.</summary>
internal sealed class HeaderReader
{
    private readonly Grid _grid;
    private readonly SlotOrder _order;
    private readonly PreambleReader _preamble;
    private readonly SymbolReader _symbols;
    private readonly Equaliser _equaliser;
    private readonly LdpcDecoder _decoder = new();

    // The lengths to try, in symbols.
    private readonly int[] _lengths;

    // Which slots hold pilots, by the symbol's number modulo 8.
    private readonly Lanes[][] _pilotCells;
    private readonly IqLanes[][] _received;
    private readonly IqLanes[] _cells;
    private readonly Lanes[] _gains;
    private readonly List<PilotRow> _rows = [];
    private readonly float[] _noiseGuess;
    private BurstLock _lock = null!;
    private int _attempt;

    public HeaderReader(Grid grid, PreambleReader preamble, SymbolReader symbols)
    {
        _grid = grid;
        _order = SlotOrder.Of(grid);
        _preamble = preamble;
        _symbols = symbols;
        _equaliser = new Equaliser(_order);
        Fit = new ChannelFit(_order);
        _lengths = [.. Robustness.Levels.Select(level => level.HeaderSymbols(grid)).Distinct()];
        _pilotCells = [.. Enumerable.Range(0, 8).Select(symbol => _order.Arrange(k => Format2Header.IsPilot(symbol, k) ? 1 : 0))];
        _received = [.. Enumerable.Range(0, IqLanes.For(_lengths[^1])).Select(_ => new IqLanes[grid.Used])];
        _cells = new IqLanes[grid.Used];
        _noiseGuess = new float[grid.Used];
        _gains = new Lanes[grid.Used];
    }

    public EchoTiming Timing { get; private set; }

    /// <summary>Null until it has been decoded.</summary>
    public BurstHeader? Header { get; private set; }

    /// <summary>The preamble's rows, and once the header has been read to its end, the header's.</summary>
    public IReadOnlyList<PilotRow> Rows => _rows;

    /// <summary>The channel as the last attempt saw it.</summary>
    public ChannelFit Fit { get; }

    /// <summary>Whether a header of format 1's length or more has been tried.</summary>
    public bool HasTriedUsualLength => _attempt > 1;

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs => Run(0, Symbols).End;

    /// <summary>The last symbol of the header that <see cref="Fit"/> reaches.</summary>
    public int LastSymbol => Math.Min(Fit.Window.To, Header?.Shape.HeaderSymbols ?? 0) - 1;

    private int Symbols => Header?.Shape.HeaderSymbols ?? _lengths[_attempt];

    public void Begin(BurstLock found)
    {
        _lock = found;
        _attempt = 0;
        Header = null;
        Timing = EchoTiming.Of(_grid, found.Echoes);
        _rows.Clear();
        _rows.AddRange(_preamble.Read(found, Timing));

        // For Gaussian noise, a second difference across the band has six times its power, and the channel adds little.
        IqLanes[] last = _rows[^1].Values;
        float[] roughness = new float[_grid.Used - 2];
        for (int k = 0; k < roughness.Length; k++)
        {
            roughness[k] =
                (last.At(_order.Slots[k]) + last.At(_order.Slots[k + 2]) - (last.At(_order.Slots[k + 1]) * 2)).Power / 6;
        }

        Array.Fill(_noiseGuess, Math.Max(1e-5f, roughness.Average() * Preamble.Period / _grid.Size));
    }

    /// <summary>Reads as far as <see cref="Needs"/>, and says whether the header has ended or failed.</summary>
    public bool Step()
    {
        int symbols = Symbols;
        for (int batch = 0; batch < IqLanes.For(symbols); batch++)
        {
            int first = batch * IqLanes.Count;
            _symbols.Read(Run(first, Math.Min(IqLanes.Count, symbols - first)), _lock.Tuning, _received[batch]);
        }

        Header ??= Decode(symbols);
        if (Header is null)
        {
            _attempt++;
            return _attempt == _lengths.Length;
        }

        if (Header.IsReadable && Header.Shape.HeaderSymbols > symbols)
        {
            return false;
        }

        if (Header.IsReadable)
        {
            Iq[] sent = Header.Cells();
            _rows.AddRange(Enumerable.Range(0, Header.Shape.HeaderSymbols).Select(symbol => KnownRow(symbol, sent)));
        }

        return true;
    }

    /// <summary>The response on each subcarrier at <see cref="LastSymbol"/>, in lane 0.</summary>
    public ReadOnlySpan<IqLanes> LastResponse() => _equaliser.Responses(LastSymbol);

    private SymbolRun Run(int first, int symbols) =>
        new(_grid, _lock.HeaderStart + Timing.Centre + (first * _grid.SymbolSamples), symbols, Timing.Window - Timing.Centre);

    private BurstHeader? Decode(int symbols)
    {
        Format2Header format2 = Format2Header.On(_grid);
        PilotRow[] withPilots = [.. _rows, .. Enumerable.Range(0, symbols).Select(symbol => PilotsOf(symbol, format2))];
        BurstHeader? header = format2.Decode(Equalise(withPilots, symbols), _decoder);
        return header is null && symbols == BurstShape.Format1(_grid).HeaderSymbols
            ? Format1Header.Decode(_grid, Equalise([.. _rows], symbols), _decoder)
            : header;
    }

    private Iq Received(int symbol, int subcarrier) => _received[symbol / IqLanes.Count][subcarrier][symbol];

    private PilotRow PilotsOf(int symbol, Format2Header format)
    {
        var values = new IqLanes[_order.Vectors];
        for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
        {
            if (Format2Header.IsPilot(symbol, subcarrier))
            {
                values.Set(_order.Slots[subcarrier], Received(symbol, subcarrier) * format.Pilot(symbol, subcarrier).Conjugate);
            }
        }

        return new PilotRow(values, _pilotCells[symbol % _pilotCells.Length], symbol, PilotRow.Simultaneous);
    }

    private PilotRow KnownRow(int symbol, Iq[] sent)
    {
        var values = new IqLanes[_order.Vectors];
        for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
        {
            values.Set(
                _order.Slots[subcarrier],
                Received(symbol, subcarrier) * sent[(symbol * _grid.Used) + subcarrier].Conjugate
            );
        }

        return new PilotRow(values, _order.Ones, symbol, PilotRow.Simultaneous);
    }

    /// <summary>Each cell, equalised by a fit to some rows and divided by its variance, symbol by symbol.</summary>
    private Iq[] Equalise(PilotRow[] rows, int symbols)
    {
        Fit.FitFading(new FitWindow(new Timeline(_grid, symbols), -_lock.Periods, symbols, rows, Timing.Taps, _noiseGuess));
        _equaliser.Use(Fit);
        var weighted = new Iq[symbols * _grid.Used];
        for (int first = 0; first < symbols; first += IqLanes.Count)
        {
            _received[first / IqLanes.Count].CopyTo(_cells, 0);
            _equaliser.Apply(first, Lanes.AllBitsSet, Fit.Noise.Variances, _cells, _gains);
            for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
            {
                IqLanes cells = _cells[subcarrier] * (_gains[subcarrier] / Fit.Noise.Variances[subcarrier]);
                for (int lane = 0; lane < Math.Min(IqLanes.Count, symbols - first); lane++)
                {
                    weighted[((first + lane) * _grid.Used) + subcarrier] = cells[lane];
                }
            }
        }

        return weighted;
    }
}
