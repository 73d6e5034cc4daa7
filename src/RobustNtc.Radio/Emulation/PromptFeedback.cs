using RobustNtc.Link.Knowledge;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// The best case of a closed loop over the emulator, and the paper's: whenever the channel may have changed, it is sounded just
/// before the picture, and the report takes no time. No real transmitter knows when a fade changes.
/// </summary>
internal sealed class PromptFeedback(EmulatedRadio radio) : IEmulatedFeedback
{
    // If the receiver hears none of so many, the picture is planned on the assumed SNR.
    private const int MaxSoundings = 2;

    private readonly ChannelSchedule _channel = new(radio);
    private readonly LongTermSnr _longTerm = new();
    private volatile ChannelReport? _newest;

    public void Hear(ChannelReport report) => _newest = report;

    public ChannelReport Next(Action sound)
    {
        bool changed = _channel.NextPicture();
        bool steady = _channel.Settings is { DopplerHz: 0, SnrStepDb: 0, SnrTrace: null };
        if (changed || !steady)
        {
            _newest = null;
        }

        for (int i = 0; i < MaxSoundings && _newest is null; i++)
        {
            _channel.Sound(sound);
        }

        if (_newest is not { } report)
        {
            return ChannelReport.Flat(radio.Air.Grid, _channel.Settings.AssumedSnrDb, _channel.Settings.RxAntennas);
        }

        _longTerm.Add(report, radio.Now);
        return report with { LongTermSnrDb = _longTerm.MeanDb };
    }
}
