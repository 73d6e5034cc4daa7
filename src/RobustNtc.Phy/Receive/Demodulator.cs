using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Receive;

/// <summary>Finds and equalises the bursts in a continuous stream of samples.</summary>
/// <remarks>
/// The search for preambles never stops, so a burst that was cut short cannot hide the next. Searching and reading take turns in
/// the order of the last sample that each needs, which makes the output independent of how the stream is cut into calls.
/// </remarks>
internal sealed class Demodulator
{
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
            _history.Append(samples[..count]);
            samples = samples[count..];
            while (Math.Min(_searched + Synchroniser.Lookahead, _reader.Needs) <= _history.End)
            {
                TakeTurn();
            }

            _frontEnd.Advance(_history.End);
        }
    }

    /// <summary>Says that samples were lost after those pushed so far.</summary>
    public void MarkGap() => Deliver(_reader.Abandon(BurstFault.Gap));

    /// <summary>Ends the stream.</summary>
    public void Finish()
    {
        _streamEnd = _history.End;
        Push(new Iq[Synchroniser.Lookahead]);
        Deliver(_reader.Abandon(BurstFault.Truncated));
    }

    private void TakeTurn()
    {
        const int Slack = 64;
        if (_reader.Needs > _searched + Synchroniser.Lookahead)
        {
            Search();
            return;
        }

        _frontEnd.Advance(_reader.Needs);
        Deliver(_reader.Needs - Slack > _streamEnd ? _reader.Abandon(BurstFault.Truncated) : _reader.Step());
    }

    private void Search()
    {
        long position = _searched;
        _searched += Preamble.Period;
        _frontEnd.Advance(position + Synchroniser.Lookahead);
        if (_detector.Test(position) is { } fraction && _synchroniser.Acquire(position, fraction) is { } found)
        {
            Deliver(_reader.Abandon(BurstFault.Interrupted));
            _reader.Begin(found);
            _searched = Math.Max(_searched, (((found.Start + Preamble.Samples) / Preamble.Period) + 1) * Preamble.Period);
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
