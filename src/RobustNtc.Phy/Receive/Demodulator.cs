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

    private readonly BranchReader[] _antennas;
    private readonly PreambleDetector _detector;
    private readonly Synchroniser _synchroniser;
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
        var preamble = new Preamble(grid);
        _antennas = [.. Enumerable.Range(0, antennas).Select(_ => new BranchReader(grid, preamble))];
        _detector = new PreambleDetector(_antennas.Select(antenna => antenna.History));
        _synchroniser = new Synchroniser(grid, preamble, Array.ConvertAll(_antennas, antenna => antenna.Periods));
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
            long oldest = Math.Min(
                (IsOwn is null ? _searched : Math.Min(_searched, End)) - Synchroniser.Lookback,
                _reader.Oldest
            );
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
        _reader.CutAt(End, BurstFault.Gap);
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
            var (from, to) = _reader.Doubtful;
            _searched = Math.Max(_searched, from / Preamble.Period * Preamble.Period);
            long searchNeeds = _searched < to || searchAll ? _searched + Synchroniser.Lookahead : long.MaxValue,
                readerNeeds = _reader.Needs - Slack > _streamEnd ? long.MaxValue : _reader.Needs;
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
            if (_synchroniser.Acquire(candidate) is not { } found || found.HeaderStart < _lockedUntil)
            {
                continue;
            }

            _lockedUntil = found.HeaderStart + (Preamble.Period / 2);
            _reader.CutAt(found.HeaderStart - ((found.Periods + 1) * Preamble.Period), BurstFault.Interrupted);
            _reader.Begin(found);
            _detector.Reset();
            _searched = Math.Max(_searched, ((found.HeaderStart / Preamble.Period) + 2) * Preamble.Period);
            return;
        }
    }
}
