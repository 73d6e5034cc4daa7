using System.Runtime.InteropServices;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Tracking;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Reads a burst's body into cells batch by batch, after its clock and across samples that were cut out or put in.</summary>
/// <remarks>At such a slip it goes back to the symbol where the pilots changed, and reads on from there with the new timing.</remarks>
internal sealed class BodyReader(SlotOrder order, SymbolReader reader, PilotTracker tracker)
{
    // A slip is followed from at most so many batches before the one that showed it.
    private const int LookbackBatches = 3;

    // The search for a slip reaches eight symbols, and part of one more.
    private const int ReachSymbols = 9;

    // One batch without pilots may be interference. This many at the end mean that the burst was lost.
    private const int LostBatches = 2;

    // About 150 ms without pilots ends the burst, whatever its header says.
    private const int HopelessBatches = 256;

    private readonly List<PilotRow> _rows = [];
    private readonly List<int> _slips = [];
    private readonly IqLanes[] _scratch = new IqLanes[order.Grid.Used];
    private int[][] _laneSymbols = [];
    private Timeline _timeline;
    private Tuning _tuning;
    private long _start;
    private int _symbols,
        _windowShift,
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

    /// <summary>The first symbol after each slip.</summary>
    public IReadOnlyList<int> Slips => _slips;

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
    public static long OldestFor(Grid grid, long start) => start - ((ReachSymbols + 2) * grid.SymbolSamples);

    /// <param name="body">The whole body.</param>
    public void Begin(Timeline timeline, SymbolRun body, Tuning tuning, CellStore cells)
    {
        _timeline = timeline;
        _start = body.Start;
        _symbols = body.Symbols;
        _windowShift = body.WindowShift;
        _tuning = tuning;
        Cells = cells;
        _laneSymbols =
        [
            .. Enumerable
                .Range(0, Grid.PilotRows)
                .Select(row => Enumerable.Range(0, IqLanes.Count).Select(pilot => Grid.LaneOfPilot(pilot, row)).ToArray()),
        ];
        _rows.Clear();
        _slips.Clear();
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
        if (presence == Presence.Absent && batch >= _trustedFrom && _absentBatches < LookbackBatches)
        {
            slip = FindSlip(run, batch);
        }

        if (slip != 0 && batch >= _trustedFrom && TryFollow(slip, batch))
        {
            return;
        }

        if (presence == Presence.Absent && _absentBatches == 0)
        {
            _lostFrom = ChangePoint(batch);
        }

        _absentBatches = presence switch
        {
            Presence.Present => 0,
            Presence.Absent => _absentBatches + 1,
            _ => _absentBatches,
        };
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
        Lanes kept = IqLanes.Between(0, keptLanes);
        for (int subcarrier = 0; keptLanes > 0 && subcarrier < cells.Length; subcarrier++)
        {
            cells[subcarrier] = IqLanes.Select(kept, cells[subcarrier], _scratch[subcarrier]);
        }

        _rows.RemoveRange(batch * Grid.PilotRows, _rows.Count - (batch * Grid.PilotRows));
        for (int row = 0; row < Grid.PilotRows; row++)
        {
            int[] pilots = Grid.Pilots,
                lanes = _laneSymbols[row];
            var values = new IqLanes[order.PilotVectors];
            for (int pilot = 0; pilot < pilots.Length; pilot++)
            {
                values.Set(pilot, cells[pilots[pilot]][lanes[pilot % IqLanes.Count]] * Grid.PilotSign(_rows.Count, pilot));
            }

            _rows.Add(new PilotRow(values, order.Ones, _timeline.HeaderSymbols + (batch * IqLanes.Count), lanes));
        }

        Read = (batch * IqLanes.Count) + run.Symbols;
        return run;
    }

    /// <summary>Reads a batch at four timings a quarter of a symbol apart, one of which must nearly fit. Returns 0 if none does.</summary>
    private int FindSlip(SymbolRun run, int batch)
    {
        (int Slip, float Score) best = default;
        for (int quarter = 0; quarter < 4; quarter++)
        {
            int early = quarter * Grid.SymbolSamples / 4;
            reader.Read(run with { Start = run.Start - early }, _tuning, _scratch);
            if (tracker.FindSlip(_scratch, batch * IqLanes.Count, run.Symbols) is { } found && found.Score > best.Score)
            {
                best = (found.Slip - early, found.Score);
            }
        }

        return best.Slip;
    }

    /// <summary>The symbol of the body at which the pilots stopped matching.</summary>
    private int ChangePoint(int batch)
    {
        int header = _timeline.HeaderSymbols,
            from = Math.Max(tracker.LastMatched - header, (batch - LookbackBatches) * IqLanes.Count);
        from = Math.Min(Read - 1, Math.Max(from, _slips.LastOrDefault()));
        return tracker.ChangePoint(RowsOf(from / IqLanes.Count, batch + 1), header + from, header + Read) - header;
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
        _absentBatches = 0;
        SlipSamples += slip;
        Read = symbol;
        tracker.Rewind(_timeline.TimeOf(_timeline.HeaderSymbols + (symbol / IqLanes.Count * IqLanes.Count)));
        return true;
    }
}
