using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;

namespace RobustNtc.Phy.Receive;

/// <summary>Finds and equalises the bursts in a continuous stream of samples.</summary>
/// <remarks>
/// The search for preambles skips only what a burst's pilots vouch for, so one that was cut short cannot hide the next. Searching
/// and reading take turns in the order of the last sample that each needs, which makes the output independent of how the stream is cut into calls.
/// </remarks>
internal sealed class Demodulator
{
    // A burst may seem to end this many samples after the stream, which is within its last prefix.
    private const int Slack = 16;

    private readonly SampleHistory _history = new();
    private readonly FrontEnd _frontEnd;
    private readonly PreambleDetector _detector;
    private readonly Synchroniser _synchroniser;
    private readonly BurstReader _reader;
    private readonly Action<ReceivedBurst> _deliver;
    private long _searched,
        _streamEnd = long.MaxValue;

    /// <param name="deliver">Called from <see cref="Push"/> with each burst, which it then owns.</param>
    public Demodulator(Grid grid, Action<ReceivedBurst> deliver)
    {
        grid = grid.Base;
        var preamble = new Preamble(grid);
        _frontEnd = new(_history);
        _detector = new(_history);
        _deliver = deliver;
        var periods = new WindowReader(_history, _frontEnd, Preamble.Fft);
        _synchroniser = new Synchroniser(grid, preamble, periods);
        _reader = new BurstReader(grid, preamble, _history, _frontEnd, periods);
    }

    /// <summary>The I and Q values so far that were not finite, and were taken as zero.</summary>
    public long Replaced => _history.Replaced;

    public void Push(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, SampleHistory.LargestAppend);
            _history.Append(samples[..count], Math.Min(_searched - Synchroniser.Lookback, _reader.Oldest));
            samples = samples[count..];
            TakeTurns(searchAll: false);
            _frontEnd.Advance(_history.End);
        }
    }

    /// <summary>Says that samples were lost after those pushed so far.</summary>
    public void MarkGap()
    {
        TakeTurns(searchAll: true);
        Deliver(_reader.CutAt(_history.End, BurstFault.Gap));
    }

    /// <summary>Ends the stream.</summary>
    public void Finish()
    {
        _streamEnd = _history.End;
        Push(new Iq[Synchroniser.Lookahead + (2 * Preamble.Period)]);
        TakeTurns(searchAll: true);
        Deliver(_reader.CutAt(_streamEnd + Slack, BurstFault.Truncated));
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
            if (Math.Min(searchNeeds, readerNeeds) > _history.End)
            {
                return;
            }

            _frontEnd.Advance(Math.Min(searchNeeds, readerNeeds));
            if (searchNeeds < readerNeeds)
            {
                Search();
            }
            else
            {
                Deliver(_reader.Step());
            }
        }
    }

    private void Search()
    {
        long position = _searched;
        _searched += Preamble.Period;
        if (_detector.Test(position) is { } candidate && _synchroniser.Acquire(candidate) is { } found)
        {
            Deliver(_reader.CutAt(found.HeaderStart - ((found.Periods + 1) * Preamble.Period), BurstFault.Interrupted));
            _reader.Begin(found);
            _detector.Reset();
            _searched = Math.Max(_searched, ((found.HeaderStart / Preamble.Period) + 2) * Preamble.Period);
        }
    }

    private void Deliver(ReceivedBurst? burst)
    {
        if (burst is not null)
        {
            _deliver(burst);
        }
    }
}
