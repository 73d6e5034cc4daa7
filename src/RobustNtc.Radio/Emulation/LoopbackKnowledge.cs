using RobustNtc.Link.Knowledge;
using RobustNtc.Loopback;

namespace RobustNtc.Radio.Emulation;

/// <summary>Closes the loop over the emulator. It waits for the receiver, so that a seed always gives the same run.</summary>
internal sealed class LoopbackKnowledge(EmulatedRadio radio) : IChannelKnowledge
{
    private const int Soundings = 2;

    private volatile ChannelReport? _latest;
    private ChannelSettings _channel = radio.Settings;
    private long _pictures;

    /// <summary>Takes the receiver's report on a burst.</summary>
    public void Hear(ChannelReport report) => _latest = report;

    public ChannelReport Next(Action sound)
    {
        radio.WaitUntilHeard();
        ChannelSettings channel = radio.Settings;
        if (channel.DopplerHz != _channel.DopplerHz)
        {
            radio.Replace(channel);
        }

        (_latest, _channel) = (channel == _channel ? _latest : null, channel);
        bool newFade =
            channel is { Model: not ChannelModel.Awgn, DopplerHz: 0 } && _pictures > 0 && _pictures % channel.FadeEvery == 0;
        _pictures++;
        if (newFade)
        {
            radio.NewFade();
        }

        radio.SnrDb = channel.SnrDb;
        _latest = newFade || channel is not { DopplerHz: 0, SnrStepDb: 0 } ? null : _latest;
        for (int i = 0; i < Soundings && _latest is null; i++)
        {
            sound();
            radio.WaitUntilHeard();
        }

        radio.SnrDb = channel.SnrDb + channel.SnrStepDb;
        return _latest ?? ChannelReport.Flat(radio.Air.Grid, channel.SnrDb);
    }
}
