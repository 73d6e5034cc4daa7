using System.Runtime.Intrinsics;
using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Tracking;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>One receive antenna's samples and all that is learned from them alone: its front end, its tracking and its channel.</summary>
internal sealed class BranchReader
{
    // A burst gives cells if at least one symbol in so many arrived. So a header alone cannot make its reader take much memory.
    private const int LeastPart = 16;

    private readonly Grid _grid;
    private readonly int[] _preambleBins;
    private readonly SymbolReader _symbols;
    private readonly PilotTracker _tracker;
    private readonly BurstEqualiser _equaliser;
    private readonly ClipCounter _clipping = new();
    private BurstLock _lock = null!;
    private BurstHeader? _header;
    private Timeline _timeline;
    private int _bodyTiming,
        _lateSamples;
    private bool _hasStationInPreamble;
    private long _clippingCountedUntil;
    private double _converterStep;
    private long _replacedBefore;

    public BranchReader(Grid grid, Preamble preamble)
    {
        _grid = grid;
        _preambleBins = preamble.Bins;
        FrontEnd = new FrontEnd(History);
        Periods = new WindowReader(History, FrontEnd, Preamble.Fft, edge: preamble.Bins[^1], WindowContent.Preamble);
        SlotOrder order = SlotOrder.Of(grid);
        _symbols = new SymbolReader(grid, History, FrontEnd);
        Header = new HeaderCells(grid, new PreambleReader(grid, preamble, Periods), _symbols);
        _tracker = new PilotTracker(order);
        Body = new BodyReader(order, _symbols, _tracker, CountClipping);
        _equaliser = new BurstEqualiser(order, _tracker);

        // Built now, so that the first burst does not wait for it.
        DelayBasis.Reaching(grid, 0);
    }

    public SampleHistory History { get; } = new();

    public FrontEnd FrontEnd { get; }

    /// <summary>Reads periods of the preamble.</summary>
    public WindowReader Periods { get; }

    public HeaderCells Header { get; }

    public BodyReader Body { get; }

    /// <summary>Why the burst is not whole on this antenna, once it has ended.</summary>
    public BurstFault Fault { get; set; }

    /// <summary>The symbols that the body has on air.</summary>
    public int Sent => _header is { IsReadable: true } ? _header.Shape.Padded(_header.BodySymbols) : 0;

    /// <summary>Whether the burst came from one antenna port, so that <see cref="Equalise"/> can take it.</summary>
    public bool HasOnePort => _timeline.Body.Ports == 1;

    /// <summary>Whether this burst's symbols are being filtered, which takes <see cref="WindowReader.Reach"/> samples after them.</summary>
    public bool ReadsAhead => _hasStationInPreamble || _symbols.HasExcised || FrontEnd.QLag != 0;

    /// <summary>How many samples its burst is behind the other antenna's.</summary>
    public int Lag { get; private set; }

    private int Usable => Body.Usable * LeastPart >= Sent ? Body.Usable : 0;

    private BurstPilots Pilots =>
        new(
            _timeline,
            Header.Rows,
            Body.Rows,
            Header.Timing.Taps,
            Header.Fit.Noise.Variances,
            Body.ExcisionNoise,
            Header.ExcisionNoise
        );

    private long Start =>
        _lock.HeaderStart + Header.Timing.Window - ((_header?.Shape.PreamblePeriods ?? _lock.Periods + 1) * Preamble.Period);

    /// <param name="other">The lock of the radio's other antenna, or the same one.</param>
    public void Begin(BurstLock found, BurstLock other)
    {
        Lag = (int)Math.Max(0, found.HeaderStart - other.HeaderStart);
        _lateSamples = Math.Max(0, AntennaTiming.SkewOf(_grid, other, found));
        FrontEnd.BodyFrom = long.MaxValue;
        FrontEnd.QLag = found.Tuning.QLag;
        float gain = Periods.GainWithoutStations(found.HeaderStart - Preamble.Period, found.Tuning);
        _hasStationInPreamble = Periods.HasExcised;
        _symbols.Reset(provedInBand: _hasStationInPreamble && _preambleBins.Any(bin => Periods.Lost(bin)[0] != 0));
        _lock = found with { Tuning = found.Tuning with { Gain = gain } };
        Header.Begin(_lock);
    }

    /// <param name="header">Null if it failed.</param>
    /// <param name="bodySymbols">How many to read.</param>
    public void BeginBody(BurstHeader? header, int bodySymbols)
    {
        _header = header;

        // The last period and the header's first unit, which every burst has.
        long frontStart = _lock.HeaderStart - Preamble.Period - _grid.Prefix;
        ReadOnlySpan<Iq> front = History.From(frontStart)[..(2 * Preamble.Period)];
        _converterStep = ConverterStep.Of(front);
        _clipping.Reset();
        _clipping.Add(front);
        _clippingCountedUntil = frontStart + front.Length;

        // Without the header's own rows, the burst is measured on its preamble alone.
        Grid body = header?.Shape.Grid.AtAntenna ?? _grid;
        int headerSymbols = Header.KnownSymbols,
            lastFitted = Math.Min(Header.Fit.Window.To, header?.Shape.HeaderSymbols ?? 0) - 1;
        _timeline = new Timeline(body, headerSymbols);
        ReadOnlySpan<IqLanes> response = Header.Response(lastFitted);
        _tracker.Start(_timeline, Header.Fit, lastFitted, response);
        _symbols.Expect(response, Header.Fit.Noise.Floor, Header.Fit.Noise.Variances);

        EchoTiming timing = Header.Timing;
        long start = _lock.HeaderStart + timing.Centre + (headerSymbols * _grid.SymbolSamples);
        _bodyTiming = body.PrefixKind == CyclicPrefix.Normal ? timing.Window : _lock.Echoes.BestTiming(body);
        Body.Begin(
            _timeline,
            new SymbolRun(body, start, bodySymbols, _bodyTiming - timing.Centre),
            _lock.Tuning,
            new CellStore(body)
        );
        FrontEnd.BodyFrom = start;
    }

    /// <summary>Ends a burst that has one antenna at each end, and equalises its cells in place.</summary>
    public ReceivedBurst Equalise()
    {
        int usable = Usable;
        CellStore cells = Body.Cells;
        ChannelSummary channel = _equaliser.Apply(Pilots, Body.Slips, Body.Doubted, usable, cells);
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
            cells.PadTo(IqLanes.For(Sent));
        }

        return new ReceivedBurst(Start, Fault, _header, cells, channel.Snr(cells.Noise), End(channel))
        {
            Response = channel.Response,
        };
    }

    /// <summary>Ends any other burst, and estimates its channel from each antenna port for a <see cref="Combiner"/>.</summary>
    public Branch Estimate()
    {
        int usable = Usable;
        CellStore front = new(_grid),
            portA = new(Body.Cells.Grid);
        BurstPilots pilots = Pilots;
        ChannelSummary channel = _equaliser.Estimate(pilots, Body.Slips, Body.Doubted, usable, portA, front);
        var branch = new Branch(Start, Fault, _header, Body.Cells, usable, channel, End(channel))
        {
            Ports = [portA],
            Front = front,
        };
        if (HasOnePort || usable == 0)
        {
            return branch;
        }

        var portB = new CellStore(_grid);
        pilots = pilots with { Front = [], Body = Body.SecondPortRows(), Noise = portA.Noise };
        ChannelSummary second = _equaliser.Estimate(pilots, Body.Slips, Body.Doubted, usable, portB, front: null);
        ShareNoise(portA, portB);
        double snr = (Math.Pow(10, channel.SnrDb / 10) + Math.Pow(10, second.SnrDb / 10)) / 2;
        return branch with { Ports = [portA, portB], Measurement = branch.Measurement with { SnrDb = 10 * Math.Log10(snr) } };
    }

    /// <summary>Gives port A's store the mean of the two variances, as a cell has half its power on each port. An erasure in either holds.</summary>
    private static void ShareNoise(CellStore portA, CellStore portB)
    {
        Lanes erased = Vector512.Create(CellStore.ErasedGain);
        for (int batch = 0; batch < portA.Batches; batch++)
        {
            Span<Lanes> a = portA.Gains(batch),
                b = portB.Gains(batch);
            for (int k = 0; k < a.Length; k++)
            {
                Lanes heard = Vector512.GreaterThan(Vector512.MinNative(a[k], b[k]), erased);
                a[k] = Vector512.ConditionalSelect(heard, 2 * a[k] * b[k] / (a[k] + b[k]), erased);
            }
        }
    }

    /// <summary>A batch is read again after a slip, but no sample is counted twice.</summary>
    private void CountClipping(SymbolRun run)
    {
        long from = Math.Max(_clippingCountedUntil, run.End - (run.Symbols * run.Grid.SymbolSamples));
        if (run.End > from)
        {
            _clipping.Add(History.From(from)[..(int)(run.End - from)]);
            _clippingCountedUntil = run.End;
        }
    }

    private BurstMeasurement End(ChannelSummary channel)
    {
        long replaced = History.Replaced - _replacedBefore;
        _replacedBefore = History.Replaced;
        FrontEnd.BodyFrom = long.MaxValue;
        return new BurstMeasurement(
            channel.SnrDb,
            CfoHz: (_lock.Tuning.RadiansPerSample + channel.Frequency) * _grid.SampleRateHz / (2 * Math.PI),
            LevelDb: -20 * Math.Log10(_lock.Tuning.Gain),
            Clipped: 1 - Math.Pow(1 - _clipping.Share, 2),
            _lock.Tuning.Inverted,
            ClockPpm: -1e6 * channel.Drift,
            replaced
        )
        {
            DopplerHz = channel.DopplerHz,
            ErasedShare = (Sent - Usable + channel.ErasedSymbols) / (double)Math.Max(1, Sent),
            InterferedShare = channel.InterferedSymbols / (double)Math.Max(1, Sent),
            NarrowbandShare = channel.HitCells / (double)Math.Max(1, (long)Sent * _grid.Used),
            QLagSamples = _lock.Tuning.QLag,
            LateSamples = _lateSamples,
            ConverterStep = _converterStep,
            SlipSamples = Body.SlipSamples,
            DelaySpreadNs = 1e9 * _lock.Echoes.RmsSpread / _grid.SampleRateHz,

            // A notch in the preamble rings as long echoes would.
            EchoOutsidePrefix = _hasStationInPreamble ? 0 : _lock.Echoes.ShareOutside(_timeline.Body, _bodyTiming),
        };
    }
}
