using RobustNtc.Link.Knowledge;

namespace RobustNtc.Radio.Emulation;

/// <summary>The return path of an emulated link: it takes the receiver's reports, and decides what the transmitter learns of them.</summary>
internal interface IEmulatedFeedback : IChannelKnowledge
{
    /// <summary>Takes the receiver's report on a burst, on the receiver's thread.</summary>
    void Hear(ChannelReport report);

    /// <summary>The kind that the radio's settings ask for.</summary>
    /// <param name="note">Takes what the user should know.</param>
    static IEmulatedFeedback For(EmulatedRadio radio, Action<string> note) =>
        radio.Settings switch
        {
            { OpenLoop: true } => new NoFeedback(radio),
            { FeedbackDelayMs: > 0 } => new DelayedFeedback(radio, note),
            _ => new PromptFeedback(radio),
        };
}
