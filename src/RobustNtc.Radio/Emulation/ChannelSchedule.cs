using RobustNtc.Loopback;

namespace RobustNtc.Radio.Emulation;

/// <summary>Makes the changes of an emulated channel that are tied to pictures: block fades, the SNR step and new settings.</summary>
/// <remarks>
/// It runs on the transmitter's thread, and changes the channel only once the receiver has taken all that was sent. So each change
/// falls on the same sample in every run of a seed.
/// </remarks>
internal sealed class ChannelSchedule(EmulatedRadio radio)
{
    private long _pictures;

    /// <summary>The settings that are in force. The radio's may be newer.</summary>
    public ChannelSettings Settings { get; private set; } = radio.Settings;

    /// <summary>Moves on to the next picture's channel. Returns true if it has a new fade or new settings.</summary>
    public bool NextPicture()
    {
        radio.WaitUntilHeard();
        ChannelSettings previous = Settings;
        Settings = radio.Settings;
        if (Settings.DopplerHz != previous.DopplerHz)
        {
            radio.Restart(Settings.DopplerHz);
        }

        bool newFade = Settings.HasBlockFades && _pictures > 0 && _pictures % Settings.FadeEvery == 0;
        _pictures++;
        if (newFade)
        {
            radio.NewFade();
        }

        radio.SetSnr(Settings.SnrDb + Settings.SnrStepDb);
        return newFade || Settings != previous;
    }

    /// <summary>A sounding does not meet the SNR step.</summary>
    public void BeginSounding()
    {
        radio.WaitUntilHeard();
        radio.SetSnr(Settings.SnrDb);
    }

    /// <summary>Returns once the receiver has measured the sounding.</summary>
    public void EndSounding()
    {
        radio.WaitUntilHeard();
        radio.SetSnr(Settings.SnrDb + Settings.SnrStepDb);
    }
}
