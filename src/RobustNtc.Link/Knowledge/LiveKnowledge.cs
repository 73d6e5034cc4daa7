namespace RobustNtc.Link.Knowledge;

/// <summary>The closed loop of a link on air, whose reports come from another thread and are timed by the wall clock.</summary>
internal sealed class LiveKnowledge : IChannelKnowledge
{
    /// <inheritdoc cref="ClosedLoopKnowledge.CautionDb"/>
    public const double CautionDb = ClosedLoopKnowledge.CautionDb;

    private readonly ReportInbox _inbox = new();
    private readonly ClosedLoopKnowledge _loop;

    /// <param name="fallback">What to plan on while there is no report.</param>
    /// <param name="note">Is told the first time that the fallback is used.</param>
    public LiveKnowledge(ChannelReport fallback, Action<string> note) => _loop = new ClosedLoopKnowledge(_inbox, fallback, note);

    /// <summary>Takes the receiver's report on a burst, from any thread.</summary>
    public void Hear(ChannelReport report) => _inbox.Add(report);

    public void Start(Action sound) => _loop.Start(sound);

    public ChannelReport Next(Action sound) => _loop.Next(sound);

    public void PictureUnsent(Action sound) => _loop.PictureUnsent(sound);
}
