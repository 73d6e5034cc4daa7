namespace RobustNtc.Link.Knowledge;

/// <summary>Closed loop, as on air: plans on the newest report, however late reports come and whether or not they stop.</summary>
/// <remarks>
/// The receiver reports on every burst, so a steady run of pictures needs no soundings. When the reports lapse, one sounding is sent
/// and its answer is awaited. If none comes, the pictures go on without waiting, and soundings go on at a low rate.
/// </remarks>
/// <param name="fallback">What to plan on while there is no report.</param>
/// <param name="note">Is told the first time that the fallback is used.</param>
internal sealed class ClosedLoopKnowledge(IReportPath path, ChannelReport fallback, Action<string> note) : IChannelKnowledge
{
    /// <summary>How far below the expected SNR a transmitter plans when the reports that it expects do not come.</summary>
    public const double CautionDb = 3;

    // The receiver may still be warming up when the transmitter starts.
    private const int FirstSoundings = 4;

    // At walking speed and 2.4 GHz a channel lasts some tens of milliseconds, and on a bench far longer.
    private static readonly TimeSpan SoundAfter = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan FallBackAfter = TimeSpan.FromSeconds(1);

    // A round trip through two radios' buffers and a network.
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan UnansweredSoundingInterval = TimeSpan.FromMilliseconds(250);

    private readonly LongTermSnr _longTerm = new();
    private readonly CoherenceTracker _coherence = new();
    private ArrivedReport? _newest;
    private TimeSpan _lastPictureTime;

    // When the first and the last sounding since the newest report were sent.
    private (TimeSpan First, TimeSpan Last)? _unanswered;
    private bool _warned;

    public void Start(Action sound)
    {
        _lastPictureTime = path.Now;
        for (int i = 0; i < FirstSoundings && _newest is null; i++)
        {
            Sound(sound, LongestWait);
        }

        // A second report shows whether the channel holds for a round trip.
        if (_newest is not null)
        {
            Sound(sound, LongestWait);
        }
    }

    public ChannelReport Next(Action sound)
    {
        TakeReports(TimeSpan.Zero);
        if (!HeardWithin(SoundAfter))
        {
            if (_unanswered is null)
            {
                // A wait longer than the time between two pictures would make the next ones late, and drop them.
                TimeSpan pictureInterval = path.Now - _lastPictureTime;
                Sound(sound, pictureInterval < LongestWait ? pictureInterval : LongestWait);
            }
            else if (path.Now - _unanswered.Value.Last >= UnansweredSoundingInterval)
            {
                Sound(sound, TimeSpan.Zero);
            }
        }

        _lastPictureTime = path.Now;
        if (_newest is not (var report, var arrivalTime) || path.Now - _unanswered?.First > FallBackAfter)
        {
            return Fallback();
        }

        return report with
        {
            Age = report.Age + (path.Now - arrivalTime),
            LongTermSnrDb = _longTerm.MeanDb,
            Movement = _coherence.Movement,
        };
    }

    /// <summary>A sounding takes the picture's place: only a better report can end a run of pictures that do not fit.</summary>
    public void PictureUnsent(Action sound) => sound();

    private bool HeardWithin(TimeSpan time) => _newest is not null && path.Now - _newest.ArrivalTime <= time;

    private void Sound(Action sound, TimeSpan wait)
    {
        sound();
        _unanswered = (_unanswered?.First ?? path.Now, path.Now);
        TakeReports(wait);
    }

    /// <summary>Takes all that have arrived, after waiting so long for the first.</summary>
    private void TakeReports(TimeSpan wait)
    {
        for (ArrivedReport? arrived = path.Take(wait); arrived is not null; arrived = path.Take(TimeSpan.Zero))
        {
            _newest = arrived;
            _unanswered = null;
            _longTerm.Add(arrived.Report, arrived.ArrivalTime);
            _coherence.Add(arrived.Report, arrived.ArrivalTime - arrived.Report.Age);
        }
    }

    /// <summary>The given fallback, or a lower one if the last reports showed a worse channel than it assumes.</summary>
    private ChannelReport Fallback()
    {
        if (!_warned)
        {
            _warned = true;
            note("no channel report has come; using a cautious loading until one does");
        }

        double reportedDb = _longTerm.MeanDb ?? _newest?.Report.MeanSnrDb ?? double.PositiveInfinity;
        double cautiousDb = reportedDb - CautionDb;
        return cautiousDb < fallback.MeanSnrDb ? ChannelReport.Flat(fallback.Grid, cautiousDb) : fallback;
    }
}
