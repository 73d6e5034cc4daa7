using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>One antenna's preamble and header: reads them, equalises the header's cells, and keeps what is known as pilots.</summary>
internal sealed class HeaderCells
{
    private readonly Grid _grid;
    private readonly SlotOrder _order;
    private readonly PreambleReader _preamble;
    private readonly SymbolReader _symbols;
    private readonly Equaliser _equaliser;

    // Which slots hold pilots, by the symbol's number modulo 8.
    private readonly Lanes[][] _pilotCells;
    private readonly IqLanes[][] _received;
    private readonly Lanes[]?[] _excisionNoise;
    private readonly IqLanes[] _cells;
    private readonly Lanes[] _gains;
    private readonly List<PilotRow> _rows = [];
    private readonly float[] _noiseGuess;
    private BurstLock _lock = null!;

    public HeaderCells(Grid grid, PreambleReader preamble, SymbolReader symbols)
    {
        _grid = grid;
        _order = SlotOrder.Of(grid);
        _preamble = preamble;
        _symbols = symbols;
        _equaliser = new Equaliser(_order);
        Fit = new ChannelFit(_order);
        _pilotCells = [.. Enumerable.Range(0, 8).Select(symbol => _order.Arrange(k => HeaderCode.IsPilot(symbol, k) ? 1 : 0))];
        int longest = 3 * Robustness.Levels[^1].HeaderSymbols(grid);
        _received = [.. Enumerable.Range(0, IqLanes.For(longest)).Select(_ => new IqLanes[grid.Used])];
        _excisionNoise = new Lanes[_received.Length][];
        _cells = new IqLanes[grid.Used];
        _noiseGuess = new float[grid.Used];
        _gains = new Lanes[grid.Used];
    }

    public EchoTiming Timing { get; private set; }

    /// <summary>The preamble's rows, and those of the header's symbols that have been decoded.</summary>
    public IReadOnlyList<PilotRow> Rows => _rows;

    /// <summary>The channel as the last attempt saw it.</summary>
    public ChannelFit Fit { get; }

    /// <summary>What excision may add to each subcarrier in any later symbol; null if it did nothing here.</summary>
    /// <remarks>A notch's width varies a little, so this is the most that it added to the subcarrier's group or beside it.</remarks>
    public float[]? ExcisionNoise =>
        _excisionNoise[0] is { } extra
            ?
            [
                .. extra.Select(
                    (_, k) =>
                        TensorPrimitives.Max<float>(
                            extra[
                                Math.Max(0, k - (k % _grid.Group) - 1)..Math.Min(
                                    extra.Length,
                                    k - (k % _grid.Group) + _grid.Group + 1
                                )
                            ]
                                .Floats()
                        )
                ),
            ]
            : null;

    /// <summary>The header's symbols among <see cref="Rows"/>.</summary>
    public int KnownSymbols => _rows[^1].Symbol + 1;

    public void Begin(BurstLock found)
    {
        _lock = found;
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
        _symbols.Noise = _noiseGuess[0];
    }

    /// <summary>How many samples the stream must have reached to read so many symbols.</summary>
    public long Needs(int symbols) => Run(0, symbols).End;

    public void Read(int symbols)
    {
        for (int batch = 0; batch < IqLanes.For(symbols); batch++)
        {
            int first = batch * IqLanes.Count;
            _symbols.Read(Run(first, Math.Min(IqLanes.Count, symbols - first)), _lock.Tuning, _received[batch]);
            _excisionNoise[batch] = _symbols.ExcisionNoise();
        }
    }

    /// <summary>Takes the cells that were sent, as far as some symbol, for pilots.</summary>
    public void Learn(Iq[] sent, int symbols)
    {
        for (int symbol = KnownSymbols; symbol < symbols; symbol++)
        {
            _rows.Add(KnownRow(symbol, sent));
        }
    }

    /// <summary>Adds each cell of the block after the known symbols, equalised and divided by its variance, symbol by symbol.</summary>
    /// <param name="format">Null for format 1, whose header has no pilots.</param>
    public void AddWeighted(HeaderCode? format, Span<Iq> weighted)
    {
        int from = KnownSymbols,
            to = from + (weighted.Length / _grid.Used);
        PilotRow[] rows = format is null
            ? [.. _rows]
            : [.. _rows, .. Enumerable.Range(0, to - from).Select(symbol => PilotsOf(from, symbol, format))];
        Fit.FitFading(new FitWindow(new Timeline(_grid, to), -_lock.Periods, to, rows, Timing.Taps, _noiseGuess));
        _equaliser.Use(Fit);
        for (int first = from / IqLanes.Count * IqLanes.Count; first < to; first += IqLanes.Count)
        {
            _received[first / IqLanes.Count].CopyTo(_cells, 0);
            _equaliser.Apply(first, Lanes.AllBitsSet, Fit.Noise.Variances, _cells, _gains);
            Lanes[]? extra = _excisionNoise[first / IqLanes.Count];
            for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
            {
                Lanes variance = Vector512.Create(Fit.Noise.Variances[subcarrier]) + (extra?[subcarrier] ?? default);
                IqLanes cells = _cells[subcarrier] * (_gains[subcarrier] / variance);
                for (int lane = Math.Max(0, from - first); lane < Math.Min(IqLanes.Count, to - first); lane++)
                {
                    weighted[((first + lane - from) * _grid.Used) + subcarrier] += cells[lane];
                }
            }
        }
    }

    /// <summary>The response on each subcarrier at a symbol that <see cref="Fit"/> reaches, in lane 0.</summary>
    public ReadOnlySpan<IqLanes> Response(int symbol) => _equaliser.Responses(symbol);

    private SymbolRun Run(int first, int symbols) =>
        new(_grid, _lock.HeaderStart + Timing.Centre + (first * _grid.SymbolSamples), symbols, Timing.Window - Timing.Centre);

    private Iq Received(int symbol, int subcarrier) => _received[symbol / IqLanes.Count][subcarrier][symbol];

    /// <param name="symbol">Counted from the first of its block.</param>
    private PilotRow PilotsOf(int blockStart, int symbol, HeaderCode format)
    {
        var values = new IqLanes[_order.Vectors];
        for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
        {
            if (HeaderCode.IsPilot(symbol, subcarrier))
            {
                values.Set(
                    _order.Slots[subcarrier],
                    Received(blockStart + symbol, subcarrier) * format.Pilot(symbol, subcarrier).Conjugate
                );
            }
        }

        return Row(values, _pilotCells[symbol % _pilotCells.Length], blockStart + symbol);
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

        return Row(values, _order.Ones, symbol);
    }

    private PilotRow Row(IqLanes[] values, Lanes[] cells, int symbol) =>
        new PilotRow(values, cells, symbol, PilotRow.Simultaneous).Weighed(
            _order,
            _excisionNoise[symbol / IqLanes.Count],
            symbol % IqLanes.Count,
            _noiseGuess[0]
        );
}
