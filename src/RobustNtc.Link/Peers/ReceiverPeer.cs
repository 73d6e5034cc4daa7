namespace RobustNtc.Link.Peers;

/// <summary>What a sender knows of its receiver: the channel to it, and which frames it holds.</summary>
internal sealed class ReceiverPeer
{
    /// <summary>How far below the expected SNR a sender plans when the reports that it expects do not come.</summary>
    public const double CautionDb = 3;

    private readonly LongTermSnr _longTerm = new();
    private readonly CoherenceTracker _coherence = new();
    private ChannelReport? _report;
    private double? _lastSnrDb;

    /// <summary>How many channel reports have come.</summary>
    public long Reports { get; private set; }

    /// <summary>When the report that is in force arrived. Null if there is none.</summary>
    public TimeSpan? ReportArrival { get; private set; }

    /// <summary>That of the latest frame. Null until one has come.</summary>
    public Acknowledgement? Acknowledgement { get; private set; }

    /// <summary>What the emulator last said to assume; null on any other path.</summary>
    public ChannelReport? Assumed { get; private set; }

    /// <summary>The challenge that it has sent, until that is repeated on the air.</summary>
    public ulong? Challenge { get; set; }

    /// <summary>The SNR averaged over fading, or else that of the last report. Null until one has come.</summary>
    public double? MeanSnrDb => _longTerm.MeanDb ?? _lastSnrDb;

    public void Add(ControlMessage message, TimeSpan arrival)
    {
        switch (message)
        {
            case ChannelReport report:
                (_report, ReportArrival, _lastSnrDb) = (report, arrival, report.MeanSnrDb);
                Reports++;
                _longTerm.Add(report.MeanSnrDb, arrival);
                _coherence.Add(report, arrival - report.Age);
                break;

            // A network may reorder them, and sequence numbers wrap.
            case Acknowledgement news when Acknowledgement is null || (int)(news.Heard - Acknowledgement.Heard) > 0:
                Acknowledgement = news;
                break;
            case Challenge(var value):
                Challenge = value;
                break;
            case ChannelChanged change:
                Assumed = change.Assumed;
                ForgetChannel();
                break;
        }
    }

    /// <summary>The report that is in force, with its age and with what the earlier ones have shown. Null if there is none.</summary>
    public ChannelReport? Channel(TimeSpan now) =>
        _report is null
            ? null
            : _report with
            {
                Age = _report.Age + (now - ReportArrival!.Value),
                LongTermSnrDb = _longTerm.MeanDb,
                Movement = _report.Movement ?? _coherence.Movement,
            };

    /// <summary>Stops planning on the last report. Its mean SNR is still remembered.</summary>
    public void ForgetChannel() => (_report, ReportArrival) = (null, null);

    /// <summary>What to plan on while the expected reports do not come: less than was assumed, and less than they last showed.</summary>
    public ChannelReport Cautious(ChannelReport assumed) =>
        MeanSnrDb is { } reportedDb && reportedDb < assumed.MeanSnrDb
            ? ChannelReport.Flat(assumed.Grid, reportedDb - CautionDb)
            : ChannelReport.Flat(assumed.Grid, assumed.MeanSnrDb - CautionDb) with
            {
                BodyGainDb = assumed.BodyGainDb,
            };
}
