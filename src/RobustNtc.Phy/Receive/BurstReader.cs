using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;

namespace RobustNtc.Phy.Receive;

/// <summary>Takes one burst at a time from its lock to its end: the header on all antennas at once, then batch after batch on each.</summary>
/// <param name="ended">Called once a burst has ended, to take it from each of the antennas.</param>
internal sealed class BurstReader(Grid grid, BranchReader[] antennas, Action<BranchReader[]> ended)
{
    private readonly HeaderReader _header = new(grid, Array.ConvertAll(antennas, antenna => antenna.Header));

    // The antennas whose body has not ended. It is empty outside a body.
    private readonly List<BranchReader> _reading = [];

    // Null outside a header.
    private long? _headerStart;

    // The end of the last burst that was passed over.
    private long _ignoredUntil;

    /// <inheritdoc cref="Demodulator.IsOwn"/>
    public Func<BurstHeader, bool>? IsOwn { get; set; }

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs => _headerStart is null ? Next?.Body.Needs ?? long.MaxValue : _header.Needs;

    /// <summary>How many more samples than that it would use.</summary>
    public int ReadAhead => antennas[0].ReadsAhead || antennas[^1].ReadsAhead ? WindowReader.Reach : 0;

    /// <summary>Whether a burst has begun and not ended.</summary>
    public bool IsReading => _headerStart is not null || _reading.Count > 0;

    /// <summary>No sample before this will be read again.</summary>
    public long Oldest =>
        _headerStart is { } start ? BodyReader.OldestFor(grid.ForBody(default, CyclicPrefix.Long), start)
        : _reading.Count == 0 ? long.MaxValue
        : Math.Min(_reading[0].Body.Oldest, _reading[^1].Body.Oldest);

    /// <summary>The stretch of the stream in which another preamble may lie. One antenna's pilots are enough to rule it out.</summary>
    public (long From, long To) Doubtful =>
        _reading.Count == 0
            ? (_ignoredUntil, long.MaxValue)
            : (
                Math.Max(_reading[0].Body.ClearUntil - _reading[0].Lag, _reading[^1].Body.ClearUntil - _reading[^1].Lag),
                Math.Min(_reading[0].Body.DoubtfulUntil - _reading[0].Lag, _reading[^1].Body.DoubtfulUntil - _reading[^1].Lag)
            );

    /// <summary>The antenna whose next batch is whole first.</summary>
    private BranchReader? Next =>
        _reading switch
        {
            [] => null,
            [var first, var second] when second.Body.Needs < first.Body.Needs => second,
            _ => _reading[0],
        };

    /// <summary>Starts a burst. One that is still in progress is dropped, and not reported.</summary>
    /// <param name="locks">One for each antenna.</param>
    public void Begin(BurstLock[] locks)
    {
        if (_reading.Count > 0)
        {
            Array.ForEach(antennas, antenna => antenna.Body.Cells.Dispose());
            _reading.Clear();
        }

        _headerStart = Math.Min(locks[0].HeaderStart, locks[^1].HeaderStart);
        _header.Begin();
        for (int i = 0; i < antennas.Length; i++)
        {
            antennas[i].Begin(locks[i], other: locks[^(i + 1)]);
        }
    }

    /// <summary>Tries the header or reads a batch.</summary>
    public void Step()
    {
        if (Next is { } antenna)
        {
            antenna.Body.Step();
            if (antenna.Body.HasEnded)
            {
                EndBody(antenna, BurstFault.Unlocked);
            }
        }
        else if (_header.Step())
        {
            AfterHeader();
        }
    }

    /// <summary>Ends the burst in progress at a sample. One that was cut before its header could be tried is not reported.</summary>
    public void CutAt(long end, BurstFault fault)
    {
        while (Next is { } antenna)
        {
            antenna.Body.CutAt(end);
            EndBody(antenna, fault);
        }

        if (_headerStart is not null && (_header.Header is not null || _header.HasTriedUsualLength))
        {
            EndWithoutBody(_header.Header is null ? BurstFault.Header : fault);
        }

        _headerStart = null;
    }

    private void AfterHeader()
    {
        long start = _headerStart!.Value;
        _headerStart = null;
        BurstHeader? header = _header.Header;
        if (header is { IsReadable: true } && IsOwn?.Invoke(header) == true)
        {
            _ignoredUntil = start + header.Shape.Samples(header.BodySymbols) - (header.Shape.PreamblePeriods * Preamble.Period);
            Array.ForEach(antennas, antenna => antenna.FrontEnd.IgnoredUntil = _ignoredUntil + antenna.Lag);
            return;
        }

        if (header is not { IsReadable: true, BodySymbols: > 0 })
        {
            EndWithoutBody(
                header is null ? BurstFault.Header
                : header.IsReadable ? BurstFault.None
                : BurstFault.Format
            );
            return;
        }

        foreach (BranchReader antenna in antennas)
        {
            antenna.BeginBody(header, header.Shape.Padded(header.BodySymbols));
            _reading.Add(antenna);
        }
    }

    private void EndWithoutBody(BurstFault fault)
    {
        foreach (BranchReader antenna in antennas)
        {
            antenna.BeginBody(_header.Header, bodySymbols: 0);
            antenna.Fault = fault;
        }

        ended(antennas);
    }

    /// <param name="fault">The cause, should part of the body be missing.</param>
    private void EndBody(BranchReader antenna, BurstFault fault)
    {
        antenna.Fault = antenna.Body.Usable < antenna.Sent ? fault : BurstFault.None;
        _reading.Remove(antenna);
        if (_reading.Count == 0)
        {
            ended(antennas);
        }
    }
}
