namespace RobustNtc.Link.Knowledge;

/// <summary>Tells the transmitter what to plan each burst on.</summary>
internal interface IChannelKnowledge
{
    /// <param name="sound">Sends a sounding burst.</param>
    ChannelReport Next(Action sound);
}

/// <summary>The same report for every burst: a flat channel, or one from a file.</summary>
internal sealed class FixedKnowledge(ChannelReport report) : IChannelKnowledge
{
    public ChannelReport Next(Action sound) => report;
}
