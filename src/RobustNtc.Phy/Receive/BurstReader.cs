using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Tracking;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Takes one burst at a time from its lock to its equalised cells: the header, then batch after batch.</summary>
internal sealed class BurstReader
{
    // A burst gives cells if at least one symbol in so many arrived. So a header alone cannot make its reader take much memory.
    private const int LeastPart = 16;

    private readonly Grid _grid;
    private readonly SampleHistory _history;
    private readonly FrontEnd _frontEnd;
    private readonly HeaderReader _header;
    private readonly PilotTracker _tracker;
    private readonly BodyReader _body;
    private readonly BurstEqualiser _equaliser;
    private State _state;
    private BurstLock _lock = null!;
    private Timeline _timeline;
    private int _bodyTiming;
    private double _clipped;
    private long _replacedBefore;

    public BurstReader(Grid grid, Preamble preamble, SampleHistory history, FrontEnd frontEnd, WindowReader periods)
    {
        _grid = grid;
        _history = history;
        _frontEnd = frontEnd;
        SlotOrder order = SlotOrder.Of(grid);
        var symbols = new SymbolReader(grid, history, frontEnd);
        _header = new HeaderReader(grid, new PreambleReader(grid, preamble, periods), symbols);
        _tracker = new PilotTracker(order);
        _body = new BodyReader(order, symbols, _tracker);
        _equaliser = new BurstEqualiser(order, _tracker);

        // Built now, so that the first burst does not wait for it.
        DelayBasis.Reaching(grid, 0);
    }

    private enum State
    {
        Idle,
        Header,
        Body,
    }

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs =>
        _state switch
        {
            State.Header => _header.Needs,
            State.Body => _body.Needs,
            _ => long.MaxValue,
        };

    /// <summary>No sample before this will be read again.</summary>
    public long Oldest =>
        _state switch
        {
            State.Header => BodyReader.OldestFor(_grid.ForBody(default, CyclicPrefix.Long), _lock.HeaderStart),
            State.Body => _body.Oldest,
            _ => long.MaxValue,
        };

    /// <summary>The stretch of the stream in which another preamble may lie, as far as this burst can tell yet.</summary>
    public (long From, long To) Doubtful => _state == State.Body ? (_body.ClearUntil, _body.DoubtfulUntil) : (0, long.MaxValue);

    public void Begin(BurstLock found)
    {
        _lock = found;
        _state = State.Header;
        _header.Begin(found);
    }

    /// <summary>Tries the header or reads a batch. Returns the burst once it has ended.</summary>
    public ReceivedBurst? Step()
    {
        if (_state == State.Header)
        {
            return _header.Step() ? AfterHeader() : null;
        }

        _body.Step();
        return _body.HasEnded ? End(_body.Usable < _header.Header!.BodySymbols ? BurstFault.Unlocked : BurstFault.None) : null;
    }

    /// <summary>Ends the burst in progress at a sample. One that was cut before its header could be tried is not reported.</summary>
    public ReceivedBurst? CutAt(long end, BurstFault fault)
    {
        if (_state == State.Body)
        {
            _body.CutAt(end);
            return End(_body.Usable < _header.Header!.BodySymbols ? fault : BurstFault.None);
        }

        if (_state == State.Header && (_header.Header is not null || _header.HasTriedUsualLength))
        {
            BeginBody(bodySymbols: 0);
            return End(_header.Header is null ? BurstFault.Header : fault);
        }

        _state = State.Idle;
        return null;
    }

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

    private ReceivedBurst? AfterHeader()
    {
        BurstHeader? header = _header.Header;
        BeginBody(header is { IsReadable: true } ? header.BodySymbols : 0);
        return header switch
        {
            null => End(BurstFault.Header),
            { IsReadable: false } => End(BurstFault.Format),
            { BodySymbols: 0 } => End(BurstFault.None),
            _ => null,
        };
    }

    private void BeginBody(int bodySymbols)
    {
        // The last period and the header's first unit, which every burst has.
        _clipped = ShareAtPeak(_history.From(_lock.HeaderStart - Preamble.Period - _grid.Prefix)[..(2 * Preamble.Period)]);

        // Without the header's own rows, the burst is measured on its preamble alone.
        Grid body = _header.Header?.Shape.Grid ?? _grid;
        int headerSymbols = _header.Rows[^1].Symbol + 1;
        _timeline = new Timeline(body, headerSymbols);
        _tracker.Start(_timeline, _header.Fit, _header.LastSymbol, _header.LastResponse());

        EchoTiming timing = _header.Timing;
        long start = _lock.HeaderStart + timing.Centre + (headerSymbols * _grid.SymbolSamples);
        _bodyTiming = body.PrefixKind == CyclicPrefix.Normal ? timing.Window : _lock.Echoes.BestTiming(body);
        _body.Begin(
            _timeline,
            new SymbolRun(body, start, bodySymbols, _bodyTiming - timing.Centre),
            _lock.Tuning,
            new CellStore(body)
        );
        _frontEnd.BodyFrom = start;
        _state = State.Body;
    }

    private ReceivedBurst End(BurstFault fault)
    {
        BurstHeader? header = _header.Header;
        int sent = header is { IsReadable: true } ? header.BodySymbols : 0,
            usable = _body.Usable * LeastPart >= sent ? _body.Usable : 0;
        CellStore cells = _body.Cells;
        var pilots = new BurstPilots(_timeline, _header.Rows, _body.Rows, _header.Timing.Taps, _header.Fit.Noise.Variances);
        ChannelSummary channel = _equaliser.Apply(pilots, _body.Slips, _body.Doubted, usable, cells);
        if (usable == 0)
        {
            cells.Dispose();
        }
        else
        {
            for (int batch = usable / IqLanes.Count; batch < cells.Batches; batch++)
            {
                cells.Erase(batch, usable - (batch * IqLanes.Count), IqLanes.Count);
            }

            ImageCanceller.Apply(cells, channel.Leverage);
            cells.PadTo(IqLanes.For(sent));
        }

        long start =
            _lock.HeaderStart + _header.Timing.Window - ((header?.Shape.PreamblePeriods ?? _lock.Periods + 1) * Preamble.Period);
        var burst = new ReceivedBurst(start, fault, header, cells, channel.Snr(cells.Noise), Measure(channel, sent, usable))
        {
            Response = channel.Response,
        };
        _state = State.Idle;
        _frontEnd.BodyFrom = long.MaxValue;
        _replacedBefore = _history.Replaced;
        return burst;
    }

    private BurstMeasurement Measure(ChannelSummary channel, int sent, int usable) =>
        new(
            channel.SnrDb,
            CfoHz: (_lock.Tuning.RadiansPerSample + channel.Frequency) * _grid.SampleRateHz / (2 * Math.PI),
            LevelDb: -20 * Math.Log10(_lock.Tuning.Gain),
            _clipped,
            _lock.Tuning.Inverted,
            ClockPpm: -1e6 * channel.Drift,
            _history.Replaced - _replacedBefore
        )
        {
            DopplerHz = channel.DopplerHz,
            ErasedShare = (sent - usable + channel.ErasedSymbols) / (double)Math.Max(1, sent),
            InterferedShare = channel.InterferedSymbols / (double)Math.Max(1, sent),
            SlipSamples = _body.SlipSamples,
            DelaySpreadNs = 1e9 * _lock.Echoes.RmsSpread / _grid.SampleRateHz,
            EchoOutsidePrefix = _lock.Echoes.ShareOutside(_timeline.Body, _bodyTiming),
        };
}
