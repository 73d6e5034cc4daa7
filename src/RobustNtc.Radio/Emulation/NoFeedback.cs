using RobustNtc.Link.Knowledge;

namespace RobustNtc.Radio.Emulation;

/// <summary>Open loop over the emulator: no soundings, no reports, and one assumed mean SNR for the whole run.</summary>
internal sealed class NoFeedback(EmulatedRadio radio) : IEmulatedFeedback
{
    private readonly ChannelSchedule _channel = new(radio);
    private readonly ChannelReport _assumed = ChannelReport.Flat(
        radio.Air.Grid,
        radio.Settings.AssumedSnrDb,
        radio.Settings.RxAntennas
    );

    public void Hear(ChannelReport report) { }

    public ChannelReport Next(Action sound)
    {
        _channel.NextPicture();
        return _assumed;
    }
}
