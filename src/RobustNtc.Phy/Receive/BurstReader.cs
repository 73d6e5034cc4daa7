using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Takes one burst at a time from its lock to its equalised cells: the header, then batch after batch.</summary>
internal sealed class BurstReader
{
    private readonly Grid _grid;
    private readonly SampleHistory _history;
    private readonly FrontEnd _frontEnd;
    private readonly SymbolReader _symbols;
    private readonly NoiseProfile _noise;
    private readonly Sounder _sounder;
    private readonly PilotTracker _tracker;
    private readonly ChannelEstimator _channel;
    private readonly Equaliser _equaliser;
    private BurstLock _lock;
    private BurstHeader? _header;
    private CellStore? _cells;
    private double _clipped;
    private long _replacedBefore;

    public BurstReader(Grid grid, Preamble preamble, SampleHistory history, FrontEnd frontEnd, WindowReader periods)
    {
        _grid = grid;
        _history = history;
        _frontEnd = frontEnd;
        _symbols = new(grid, history, frontEnd);
        _noise = new(grid.Used);
        _tracker = new(grid);
        _sounder = new Sounder(grid, preamble, periods, _symbols, _noise);
        _channel = new ChannelEstimator(grid, _tracker, _sounder.Basis);
        _equaliser = new Equaliser(grid, _tracker, _channel, _noise);
    }

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs =>
        _cells is null ? long.MaxValue
        : _header is null ? _symbols.Needs(_lock.Start + Preamble.Samples, _grid.HeaderSymbols, 0)
        : _symbols.Needs(BatchStart(_cells.Batches), SymbolsIn(_header, _cells.Batches), _tracker.Slip);

    public void Begin(BurstLock found) => (_lock, _header, _cells) = (found, null, new CellStore(_grid));

    /// <summary>Reads the header or a batch. Returns the burst once it has ended.</summary>
    public ReceivedBurst? Step() =>
        _cells is null ? null
        : _header is null ? ReadHeader(_cells)
        : ReadBatch(_cells, _header);

    /// <summary>Gives up on the burst in progress. One whose header was not reached is not reported.</summary>
    public ReceivedBurst? Abandon(BurstFault fault)
    {
        ReceivedBurst? burst = _cells is not null && _header is not null ? End(_cells, fault) : null;
        _cells = null;
        return burst;
    }

    private static int SymbolsIn(BurstHeader header, int batch) =>
        Math.Min(IqLanes.Count, header.BodySymbols - (batch * IqLanes.Count));

    private static double ShareAtPeak(ReadOnlySpan<Iq> samples)
    {
        float peak = 0.999f * Math.Abs(TensorPrimitives.MaxMagnitude(MemoryMarshal.Cast<Iq, float>(samples)));
        int count = 0;
        foreach (Iq sample in samples)
        {
            count += (Math.Abs(sample.Re) >= peak) | (Math.Abs(sample.Im) >= peak) ? 1 : 0;
        }

        return count / (double)samples.Length;
    }

    private long BatchStart(int batch) =>
        _lock.Start + Preamble.Samples + ((_grid.HeaderSymbols + ((long)batch * IqLanes.Count)) * _grid.SymbolSamples);

    private ReceivedBurst? ReadHeader(CellStore cells)
    {
        _clipped = ShareAtPeak(_history.From(_lock.Start + Preamble.Samples)[..(2 * Preamble.Period)]);
        _header = _sounder.Sound(ref _lock, cells.Noise);
        _channel.PilotBasis.Evaluate(_sounder.Coefficients, _tracker.Anchor);
        _tracker.Start(cells.Noise, _noise.Floor);
        _frontEnd.BodyFrom = BatchStart(0);
        return _header switch
        {
            null => End(cells, BurstFault.Header),
            { Version: not BurstHeader.CurrentVersion } or { BodySymbols: > BurstHeader.MaxBodySymbols } => End(
                cells,
                BurstFault.Format
            ),
            { BodySymbols: 0 } => End(cells, BurstFault.None),
            _ => null,
        };
    }

    private ReceivedBurst? ReadBatch(CellStore cells, BurstHeader header)
    {
        int batch = cells.Batches,
            symbols = SymbolsIn(header, batch),
            batches = IqLanes.For(header.BodySymbols);
        Span<IqLanes> received = cells.Add();
        _symbols.Read(BatchStart(batch), symbols, _tracker.Slip, _lock.Tuning, received);
        _tracker.Add(received, symbols);

        // Lost samples spoil every batch from there on. A fade spoils a few, and passes.
        bool lost = _tracker.Unlocked.Lately >= (batch + 2 >= batches ? 2 : 16) || _tracker.Unlocked.All > 1 + (batches / 4);
        if (lost || batch + 1 < batches)
        {
            return lost ? End(cells, BurstFault.Unlocked) : null;
        }

        _equaliser.Apply(cells, header.BodySymbols);
        return End(cells, BurstFault.None);
    }

    private ReceivedBurst End(CellStore cells, BurstFault fault)
    {
        Spectrum channel = fault == BurstFault.None && cells.Batches > 0 ? _channel.At(cells.Batches).Used : _sounder.Channel;
        var snr = new double[_grid.Used];
        for (int i = 0; i < snr.Length; i++)
        {
            snr[i] = channel[i].Power / cells.Noise[i];
        }

        // Radians per symbol over the body, on top of what was tuned out.
        double elapsed = Math.Max(1, _tracker.Last.Time - _tracker.AnchorTime) * _grid.SymbolSamples;
        var measurement = new BurstMeasurement(
            SnrDb: 10 * Math.Log10(Math.Max(1e-6, channel.Correlate(channel).Re / (_grid.Size * _noise.Floor))),
            CfoHz: (_lock.Tuning.RadiansPerSample + (_tracker.Last.Phase / elapsed)) * _grid.SampleRateHz / (2 * Math.PI),
            LevelDb: -20 * Math.Log10(_lock.Tuning.Gain),
            _clipped,
            _lock.Tuning.Inverted,
            ClockPpm: 1e6 * _tracker.Last.Slope * _grid.Size / (2 * Math.PI * elapsed),
            _history.Replaced - _replacedBefore
        )
        {
            DopplerHz =
                fault == BurstFault.None && cells.Batches > 2
                    ? _channel.TurnsPerBatch() * _grid.SampleRateHz / (IqLanes.Count * _grid.SymbolSamples)
                    : null,
        };
        _cells = null;
        _frontEnd.BodyFrom = long.MaxValue;
        _replacedBefore = _history.Replaced;
        return new ReceivedBurst(_lock.Start, fault, _header, cells, snr, measurement);
    }
}
