namespace RobustNtc.Link.Knowledge;

/// <summary>
/// Watches what a <c>robust-ntc</c> transmitter plans on, and suggests <c>auto</c> once if the channel is unknown or moving. The
/// paper's method loads each subcarrier for the gain that was reported, so it loses several decibels when that gain is wrong.
/// </summary>
/// <param name="knowledge">Does all the work; its reports pass through unchanged.</param>
/// <param name="trueDopplerHz">An emulator's setting. Null goes by what the receiver reports.</param>
internal sealed class SchemeAdvice(IChannelKnowledge knowledge, double? trueDopplerHz, Action<string> note) : IChannelKnowledge
{
    // Where the loss to Doppler passes about half a decibel, in bursts of 10 ms.
    private const double MovingAboveHz = 10;

    // One estimate of the Doppler shift can be high from noise alone.
    private const int MovingReportsInARow = 5;

    private int _movingReports;
    private bool _advised;

    public void Start(Action sound) => knowledge.Start(sound);

    public ChannelReport Next(Action sound)
    {
        ChannelReport report = knowledge.Next(sound);
        _movingReports = report.DopplerHz > MovingAboveHz ? _movingReports + 1 : 0;
        bool moving = trueDopplerHz is null ? _movingReports >= MovingReportsInARow : trueDopplerHz > MovingAboveHz;
        if (!_advised && (moving || report.Knowledge == Knowledge.Assumed))
        {
            _advised = true;
            note(
                $"{(moving ? "on a moving channel" : "with no channel reports")}, --scheme auto holds up better than robust-ntc"
            );
        }

        return report;
    }

    public void PictureUnsent(Action sound) => knowledge.PictureUnsent(sound);
}
