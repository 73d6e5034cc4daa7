using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Finds and equalises the bursts in a continuous stream of samples, from one antenna or from two that share a clock.</summary>
/// <remarks>
/// The search for preambles skips only what a burst's pilots vouch for, so one that was cut short cannot hide the next. Searching
/// and reading take turns in the order of the last sample that each needs, which makes the output independent of how the stream is cut into calls.
/// </remarks>
internal sealed class Demodulator
{
    // A burst may seem to end this many samples after the stream, which is within its last prefix.
    private const int Slack = 16;

    // Two bursts' headers start at least about this far apart, so a nearer preamble on the other antenna is the same one.
    private const int NearestBurst = 7 * Preamble.Period;

    private readonly Grid _grid;
    private readonly BranchReader[] _antennas;
    private readonly PreambleDetector _detector;
    private readonly Synchroniser _synchroniser;
    private readonly AntennaTiming _timing;
    private readonly BurstReader _reader;
    private readonly Iq[] _oneAntenna;
    private long _searched,
        _lockedUntil = long.MinValue,
        _streamEnd = long.MaxValue;

    /// <param name="deliver">Called from <see cref="Push"/> with each burst, which it then owns.</param>
    public Demodulator(Grid grid, Action<ReceivedBurst> deliver, int antennas = 1)
        : this(grid.Base, antennas, readers => deliver(Equalise(readers))) { }

    private Demodulator(Grid grid, int antennas, Action<BranchReader[]> ended)
    {
        _grid = grid;
        var preamble = new Preamble(grid);
        _antennas = [.. Enumerable.Range(0, antennas).Select(_ => new BranchReader(grid, preamble))];
        _detector = new PreambleDetector(_antennas.Select(antenna => antenna.History));
        WindowReader[] periods = Array.ConvertAll(_antennas, antenna => antenna.Periods);
        _synchroniser = new Synchroniser(grid, preamble, periods);
        _timing = new AntennaTiming(grid, preamble, _synchroniser, periods);
        _reader = new BurstReader(grid, _antennas, ended);
        _oneAntenna = new Iq[antennas > 1 ? SampleHistory.LargestAppend : 0];
    }

    /// <summary>The I and Q values so far that were not finite, and were taken as zero.</summary>
    public long Replaced => _antennas.Sum(antenna => antenna.History.Replaced);

    /// <summary>Tells this station's own bursts by their headers. They are passed over, and nothing is learned from their samples.</summary>
    public Func<BurstHeader, bool>? IsOwn
    {
        get => _reader.IsOwn;
        init => _reader.IsOwn = value;
    }

    private long End => _antennas[0].History.End;

    /// <summary>No sample before this will be read again. A burst whose preamble is awaited on the other antenna may start over.</summary>
    private long Oldest
    {
        get
        {
            long searched = IsOwn is null ? _searched : Math.Min(_searched, End);
            if (_timing.Awaited is { } awaited)
            {
                searched = Math.Min(
                    searched,
                    BodyReader.OldestFor(_grid.ForBody(default, CyclicPrefix.Long), awaited.HeaderStart)
                );
            }

            return Math.Min(searched - Synchroniser.Lookback, _reader.Oldest) - WindowReader.Reach;
        }
    }

    /// <summary>For one of two radios with their own clocks: its bursts are left for a <see cref="Combiner"/> to equalise.</summary>
    /// <inheritdoc cref="Demodulator(Grid, Action{ReceivedBurst}, int)" path="/param"/>
    public static Demodulator OfOneBranch(Grid grid, Action<Branch> deliver) =>
        new(grid.Base, antennas: 1, readers => deliver(readers[0].Estimate()));

    /// <param name="samples">With two antennas, a sample of each in turn.</param>
    public void Push(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            ReadOnlySpan<Iq> part = samples[..Math.Min(samples.Length, _antennas.Length * SampleHistory.LargestAppend)];
            long oldest = Oldest;
            for (int i = 0; i < _antennas.Length; i++)
            {
                _antennas[i].History.Append(_antennas.Length == 1 ? part : Interleaving.Take(part, i, _oneAntenna), oldest);
            }

            samples = samples[part.Length..];
            TakeTurns(searchAll: false);
            AdvanceFrontEnds(End);
        }
    }

    /// <summary>Says that samples were lost after those pushed so far.</summary>
    public void MarkGap()
    {
        TakeTurns(searchAll: true);
        AdvanceFrontEnds(End);
        _reader.CutAt(End, BurstFault.Gap);
        _timing.StopWaiting();
    }

    /// <summary>Ends the stream.</summary>
    public void Finish()
    {
        _streamEnd = End;
        Push(new Iq[_antennas.Length * (Synchroniser.Lookahead + (2 * Preamble.Period))]);
        TakeTurns(searchAll: true);
        _reader.CutAt(_streamEnd + Slack, BurstFault.Truncated);
    }

    private static ReceivedBurst Equalise(BranchReader[] antennas) =>
        antennas is [{ HasOnePort: true } only]
            ? only.Equalise()
            : Combiner.OfOneRadio(Array.ConvertAll(antennas, antenna => antenna.Estimate()));

    private void AdvanceFrontEnds(long position)
    {
        foreach (BranchReader antenna in _antennas)
        {
            antenna.FrontEnd.Advance(position);
        }
    }

    /// <param name="searchAll">The search does not wait for the pilots of a batch, which will never be whole.</param>
    private void TakeTurns(bool searchAll)
    {
        while (true)
        {
            if (_searched - _timing.Awaited?.HeaderStart > AntennaTiming.LargestSkew + (2 * Preamble.Period))
            {
                _timing.StopWaiting();
            }

            var (from, to) = _timing.Awaited is not null && _reader.IsReading ? (0, long.MaxValue) : _reader.Doubtful;
            _searched = Math.Max(_searched, from / Preamble.Period * Preamble.Period);
            long searchNeeds = _searched < to || searchAll ? _searched + Synchroniser.Lookahead : long.MaxValue,
                readerNeeds = _reader.Needs - Slack > _streamEnd ? long.MaxValue : _reader.Needs;
            readerNeeds += readerNeeds < long.MaxValue ? _reader.ReadAhead : 0;
            if (Math.Min(searchNeeds, readerNeeds) > End)
            {
                return;
            }

            AdvanceFrontEnds(Math.Min(searchNeeds, readerNeeds));
            if (searchNeeds < readerNeeds)
            {
                Search();
            }
            else
            {
                _reader.Step();
            }
        }
    }

    private void Search()
    {
        long position = _searched;
        _searched += Preamble.Period;
        foreach (Candidate candidate in _detector.Test(position))
        {
            // A chance candidate in a header can reach back to that burst's own preamble.
            if (
                _synchroniser.Acquire(candidate) is not { } found
                || (found.HeaderStart < _lockedUntil && _timing.Awaited is null)
            )
            {
                continue;
            }

            BurstLock?[] own = _timing.LockEach(candidate, found);
            BurstLock[]? pair = _timing.MatchAwaited(own);
            if (pair is not null && (_reader.IsReading || Math.Abs(pair[1].HeaderStart - pair[0].HeaderStart) < NearestBurst))
            {
                // The late antenna's copy of a burst. If that is still being read, it starts over on both.
                if (_reader.IsReading && _timing.AreApart(pair[0], pair[1]))
                {
                    _reader.Begin(pair);
                }

                SearchAfter(pair);
                return;
            }

            if (found.HeaderStart < _lockedUntil)
            {
                continue;
            }

            BurstLock[] locks = _timing.Choose(found, own);
            _reader.CutAt(locks.Min(each => each.HeaderStart - ((each.Periods + 1) * Preamble.Period)), BurstFault.Interrupted);
            _reader.Begin(locks);
            if (_timing.Awaited is null || pair is not null)
            {
                _timing.StopWaiting();
                SearchAfter(locks);
                return;
            }

            // The search goes on for the other antenna's sake, and must not take this preamble for a new one.
            _lockedUntil = locks[0].HeaderStart + (5 * Preamble.Period / 2);
        }
    }

    private void SearchAfter(BurstLock[] locks)
    {
        long headerStart = locks.Max(each => each.HeaderStart);
        _lockedUntil = headerStart + (Preamble.Period / 2);
        _detector.Reset();
        _searched = Math.Max(_searched, ((headerStart / Preamble.Period) + 2) * Preamble.Period);
    }
}
