namespace RobustNtc.Link.Knowledge;

/// <summary>Plans on reports that come when they come, sounding the channel when the last is old.</summary>
/// <param name="cautious">For while there is no report.</param>
internal sealed class LiveKnowledge(ChannelReport cautious, Action<string> note) : IChannelKnowledge
{
    /// <summary>How far below the expected SNR a loading with no report is planned.</summary>
    public const double CautionDb = 3;

    // At walking speed and 2.4 GHz a channel lasts some tens of milliseconds, and on a bench far longer.
    private static readonly TimeSpan Fresh = TimeSpan.FromMilliseconds(100),
        Usable = TimeSpan.FromSeconds(1),
        Patience = TimeSpan.FromMilliseconds(250);

    // The receiver may still be warming up.
    private const int FirstSoundings = 4;

    private readonly object _signal = new();
    private (ChannelReport Report, TimeSpan Time)? _latest;
    private bool _started,
        _silent,
        _warned;

    /// <summary>Takes a report, from any thread.</summary>
    public void Hear(ChannelReport report)
    {
        lock (_signal)
        {
            (_latest, _silent) = ((report, Clock.Now), false);
            Monitor.PulseAll(_signal);
        }
    }

    public ChannelReport Next(Action sound)
    {
        // Once soundings go unanswered they stop, so as not to slow the link: every picture sounds the channel too.
        for (int tries = _started ? 1 : FirstSoundings; tries > 0 && !_silent && Within(Fresh) is null; tries--)
        {
            sound();
            lock (_signal)
            {
                _ = Within(Fresh) is null && Monitor.Wait(_signal, Patience);
            }
        }

        _started = true;
        lock (_signal)
        {
            _silent = Within(Fresh) is null;
            if (Within(Usable) is { } report)
            {
                return report;
            }
        }

        if (!_warned)
        {
            _warned = true;
            note("no channel report has come; using a cautious loading until one does");
        }

        return Within(TimeSpan.MaxValue) is { } old
            ? ChannelReport.Flat(old.Grid, Math.Min(old.MeanSnrDb - CautionDb, cautious.MeanSnrDb))
            : cautious;
    }

    private ChannelReport? Within(TimeSpan age)
    {
        lock (_signal)
        {
            return _latest is { } latest && Clock.Now - latest.Time <= age
                ? latest.Report with
                {
                    Age = Clock.Now - latest.Time,
                }
                : null;
        }
    }
}
