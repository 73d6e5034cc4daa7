namespace RobustNtc.Link.Knowledge;

/// <summary>Tells the transmitter what to plan each burst on, and decides when it sounds the channel.</summary>
/// <remarks>
/// A sounding is a burst with no picture, sent so that the receiver reports on the channel. Each method is called on the thread that
/// sends, between bursts, and is given the action that sends one.
/// </remarks>
internal interface IChannelKnowledge
{
    /// <summary>Called before the first picture is read, so that waiting here for a first report makes no picture late.</summary>
    void Start(Action sound) { }

    /// <summary>Called once before each picture.</summary>
    ChannelReport Next(Action sound);

    /// <summary>Called when the picture could not be sent on that report, so that the receiver has had nothing new to measure.</summary>
    void PictureUnsent(Action sound) { }
}

/// <summary>Open loop: the same belief for every burst, and no soundings.</summary>
internal sealed class FixedKnowledge(ChannelReport report) : IChannelKnowledge
{
    public ChannelReport Next(Action sound) => report;
}
