using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Tracking;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Reads a burst's body into cells batch by batch, after its clock and across samples that were cut out or put in.</summary>
/// <remarks>At such a slip it goes back to the symbol where the pilots changed, and reads on from there with the new timing.</remarks>
/// <param name="noteRead">Is told of each batch while its samples are still in the history.</param>
internal sealed class BodyReader(SlotOrder order, SymbolReader reader, PilotTracker tracker, Action<SymbolRun> noteRead)
{
    // A slip is followed from at most so many batches before the one that showed it.
    private const int LookbackBatches = 3;

    // Fading can move a delay profile by this much, so a jump that small is followed but not reported.
    private const int WanderSamples = 4;

    // It takes about so many pilots to tell on which side of a slip they lie.
    private const int TellingPilots = 7;

    // One batch without pilots may be interference. This many at the end mean that the burst was lost.
    private const int LostBatches = 2;

    // About 150 ms without pilots ends the burst, whatever its header says.
    private const int HopelessBatches = 256;

    private readonly List<PilotRow> _rows = [];
    private readonly List<Lanes[]?> _excisionNoise = [];
    private readonly List<int> _slips = [];
    private readonly HashSet<int> _doubted = [];
    private readonly IqLanes[] _scratch = new IqLanes[order.Grid.Used];
    private int[][] _laneSymbols = [];
    private Timeline _timeline;
    private Tuning _tuning;
    private long _start;
    private int _symbols,
        _windowShift,
        _missedBatches,
        _absentBatches,
        _lostFrom,
        _trustedFrom;

    /// <summary>The cells as they were received.</summary>
    public CellStore Cells { get; private set; } = null!;

    /// <summary>The symbols read so far.</summary>
    public int Read { get; private set; }

    /// <summary>The symbols read before the pilots were lost for good.</summary>
    public int Usable => _absentBatches >= LostBatches ? _lostFrom : Read;

    public bool HasEnded => Read == _symbols || _absentBatches >= HopelessBatches;

    /// <summary>The pilots, <see cref="Grid.PilotRows"/> to a batch.</summary>
    public List<PilotRow> Rows => _rows;

    /// <summary>For each batch, its <see cref="SymbolReader.ExcisionNoise"/>.</summary>
    public IReadOnlyList<Lanes[]?> ExcisionNoise => _excisionNoise;

    /// <summary>The first symbol after each slip.</summary>
    public IReadOnlyList<int> Slips => _slips;

    /// <summary>Symbols so near a slip that their few pilots cannot tell on which side they lie.</summary>
    public IReadOnlyCollection<int> Doubted => _doubted;

    /// <summary>The samples put in, less those cut out.</summary>
    public int SlipSamples { get; private set; }

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs => NextRun(_symbols).End;

    /// <summary>No sample before this will be read again.</summary>
    public long Oldest { get; private set; }

    /// <summary>Up to here the stream was surely this burst, so no preamble need be sought in it.</summary>
    public long ClearUntil { get; private set; }

    /// <summary>From here on, the search for preambles can wait for the next batch's pilots.</summary>
    public long DoubtfulUntil { get; private set; }

    private Grid Grid => _timeline.Body;

    /// <summary>The earliest sample that reading a body may need.</summary>
    public static long OldestFor(Grid grid, long start) => start - ((SlipSearch.ReachSymbols + 3) * grid.SymbolSamples);

    /// <param name="body">The whole body.</param>
    public void Begin(Timeline timeline, SymbolRun body, Tuning tuning, CellStore cells)
    {
        _timeline = timeline;
        _start = body.Start;
        _symbols = body.Symbols;
        _windowShift = body.WindowShift;
        _tuning = tuning;
        Cells = cells;
        _laneSymbols = LaneSymbols(port: 0);
        _rows.Clear();
        _excisionNoise.Clear();
        _slips.Clear();
        _doubted.Clear();
        _missedBatches = 0;
        _absentBatches = 0;
        _trustedFrom = 0;
        Read = 0;
        SlipSamples = 0;
        Oldest = OldestFor(Grid, _start);
        ClearUntil = 0;
        DoubtfulUntil = _start;
    }

    /// <summary>Reads the next batch.</summary>
    public void Step()
    {
        bool isRest = Read % IqLanes.Count != 0;
        SymbolRun run = ReadBatch(_symbols);
        int batch = (Read - 1) / IqLanes.Count;
        if (isRest)
        {
            return;
        }

        var (presence, slip) = tracker.Add(RowsOf(batch, batch + 1), run.Symbols);
        bool isSure = slip != 0;
        if (presence >= Presence.Missed && batch >= _trustedFrom && _missedBatches < LookbackBatches)
        {
            slip = tracker.FindSlip(
                early => ReadAside(run with { Start = run.Start - early }),
                batch * IqLanes.Count,
                run.Symbols
            );
            isSure = Math.Abs(slip) > WanderSamples;
        }

        if (slip == 0 && Read == _symbols && batch >= _trustedFrom && tracker.HasJustChanged)
        {
            slip = FindSlipInTail(run, batch);
            isSure = true;
        }

        if (slip != 0 && batch >= _trustedFrom && TryFollow(slip, batch))
        {
            if (isSure)
            {
                Report(slip);
            }

            return;
        }

        if (presence == Presence.Absent && _absentBatches == 0)
        {
            _lostFrom = ChangePoint(batch);
        }

        _missedBatches += presence >= Presence.Missed ? 1 : 0;
        _absentBatches += presence == Presence.Absent ? 1 : 0;
        if (presence == Presence.Present)
        {
            _missedBatches = 0;
            _absentBatches = 0;
        }

        Oldest = Math.Max(Oldest, OldestFor(Grid, run.Start - (LookbackBatches * IqLanes.Count * Grid.SymbolSamples)));
        ClearUntil = presence == Presence.Present ? run.Start : ClearUntil;
        DoubtfulUntil = presence == Presence.Present ? run.Start : run.End;
    }

    /// <summary>Keeps only the whole symbols before a sample, and reads those that have not been read.</summary>
    public void CutAt(long end)
    {
        int symbols = (int)
            Math.Clamp((end - NextRun(Read).End + ((long)Read * Grid.SymbolSamples)) / Grid.SymbolSamples, 0, _symbols);
        while (Read < symbols)
        {
            ReadBatch(symbols);
        }

        Read = symbols;
        _lostFrom = Math.Min(_lostFrom, symbols);
    }

    /// <summary>As <see cref="Rows"/>, for the second antenna port. It shares the first's oscillators, so it needs no tracking.</summary>
    public List<PilotRow> SecondPortRows()
    {
        int[][] laneSymbols = LaneSymbols(port: 1);
        return [.. Enumerable.Range(0, _rows.Count).Select(row => PilotsOf(row, port: 1, laneSymbols))];
    }

    private int[][] LaneSymbols(int port) =>
        [
            .. Enumerable
                .Range(0, Grid.PilotRows)
                .Select(row => Enumerable.Range(0, IqLanes.Count).Select(pilot => Grid.LaneOfPilot(pilot, row) ^ port).ToArray()),
        ];

    /// <param name="row">Counted from the start of the body.</param>
    private PilotRow PilotsOf(int row, int port, int[][] laneSymbols)
    {
        int batch = row / Grid.PilotRows;
        int[] pilots = Grid.Pilots,
            lanes = laneSymbols[row % Grid.PilotRows];
        Span<IqLanes> cells = Cells.Cells(batch);
        var values = new IqLanes[order.PilotVectors];
        for (int pilot = 0; pilot < pilots.Length; pilot++)
        {
            values.Set(pilot, cells[pilots[pilot]][lanes[pilot % IqLanes.Count]] * Grid.PilotSign(row, pilot, port));
        }

        return new PilotRow(values, order.Ones, _timeline.HeaderSymbols + (batch * IqLanes.Count), lanes).Weighed(
            order,
            _excisionNoise[batch],
            firstLane: 0,
            reader.Noise
        );
    }

    /// <summary>The batch that holds the next symbol, as far as some symbol of the body.</summary>
    private SymbolRun NextRun(int endSymbol)
    {
        int first = Read / IqLanes.Count * IqLanes.Count;
        return new SymbolRun(
            Grid,
            _start + ((long)first * Grid.SymbolSamples),
            Math.Min(IqLanes.Count, endSymbol - first),
            _windowShift + (int)Math.Round(tracker.Delay)
        );
    }

    private ReadOnlySpan<PilotRow> RowsOf(int fromBatch, int toBatch) =>
        CollectionsMarshal.AsSpan(_rows)[(fromBatch * Grid.PilotRows)..(toBatch * Grid.PilotRows)];

    private SymbolRun ReadBatch(int endSymbol)
    {
        SymbolRun run = NextRun(endSymbol);
        var (batch, keptLanes) = Math.DivRem(Read, IqLanes.Count);
        Span<IqLanes> cells = batch < Cells.Batches ? Cells.Cells(batch) : Cells.Add();
        reader.Read(run, _tuning, keptLanes == 0 ? cells : _scratch);
        noteRead(run);
        Lanes kept = IqLanes.Between(0, keptLanes);
        for (int subcarrier = 0; keptLanes > 0 && subcarrier < cells.Length; subcarrier++)
        {
            cells[subcarrier] = IqLanes.Select(kept, cells[subcarrier], _scratch[subcarrier]);
        }

        NoteExcision(batch, keptLanes);
        _rows.RemoveRange(batch * Grid.PilotRows, _rows.Count - (batch * Grid.PilotRows));
        for (int row = 0; row < Grid.PilotRows; row++)
        {
            _rows.Add(PilotsOf(_rows.Count, port: 0, _laneSymbols));
        }

        Read = (batch * IqLanes.Count) + run.Symbols;
        return run;
    }

    /// <param name="keptLanes">So many lanes stay as they were first read.</param>
    private void NoteExcision(int batch, int keptLanes)
    {
        Lanes[]? extra = reader.ExcisionNoise(),
            before = keptLanes > 0 ? _excisionNoise[batch] : null;
        if (before is not null)
        {
            Lanes kept = IqLanes.Between(0, keptLanes);
            extra =
            [
                .. before.Select((old, subcarrier) => Vector512.ConditionalSelect(kept, old, extra?[subcarrier] ?? default)),
            ];
        }

        _excisionNoise.RemoveRange(batch, _excisionNoise.Count - batch);
        _excisionNoise.Add(extra);
    }

    private IqLanes[] ReadAside(SymbolRun run)
    {
        reader.Read(run, _tuning, _scratch);
        return _scratch;
    }

    /// <summary>Searches what follows the change in the last batch, or in the one before if that has more of it.</summary>
    private int FindSlipInTail(SymbolRun last, int batch)
    {
        // The symbol in which the slip fell fits neither timing.
        int first = batch * IqLanes.Count,
            from = ChangePoint(batch) + 1;
        bool useEarlier = first - from > last.Symbols;
        SymbolRun run = useEarlier
            ? last with
            {
                Start = last.Start - (IqLanes.Count * Grid.SymbolSamples),
                Symbols = IqLanes.Count,
            }
            : last;
        first -= useEarlier ? IqLanes.Count : 0;
        var tail = new Tail(Grid, first, Math.Max(0, from - first), run.Symbols, _symbols);
        return tracker.FindSlip(early => ReadAside(run with { Start = run.Start - early }), tail);
    }

    /// <summary>The symbol of the body at which the pilots stopped matching.</summary>
    private int ChangePoint(int batch)
    {
        int header = _timeline.HeaderSymbols,
            from = Math.Max(tracker.LastMatched - header, (batch - LookbackBatches) * IqLanes.Count);
        from = Math.Min(Read - 1, Math.Max(from, _slips.LastOrDefault()));
        return tracker.ChangePoint(RowsOf(from / IqLanes.Count, batch + 1), header + from, header + Read) - header;
    }

    /// <summary>Notes the slip that was just followed.</summary>
    private void Report(int slip)
    {
        SlipSamples += slip;
        int reach = TellingPilots * Grid.PilotPeriod / Grid.Pilots.Length;
        _doubted.UnionWith(Enumerable.Range(Read - reach, 2 * reach).Where(symbol => symbol >= 0));
    }

    private bool TryFollow(int slip, int batch)
    {
        int symbol = ChangePoint(batch);
        long firstNeeded =
            _start
            + slip
            + _windowShift
            + (long)tracker.Delay
            + ((long)((symbol / IqLanes.Count * IqLanes.Count) - 1) * Grid.SymbolSamples);
        if (firstNeeded < Oldest)
        {
            return false;
        }

        // No second slip is sought until new ground is reached, so reading always moves on.
        _trustedFrom = batch + 1;
        _start += slip;
        _slips.Add(symbol);
        _missedBatches = 0;
        _absentBatches = 0;
        Read = symbol;
        tracker.Rewind(_timeline.TimeOf(_timeline.HeaderSymbols + (symbol / IqLanes.Count * IqLanes.Count)));
        return true;
    }
}
