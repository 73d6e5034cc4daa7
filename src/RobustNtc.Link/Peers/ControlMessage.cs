using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>What a receiver tells a sender.</summary>
internal abstract record ControlMessage
{
    /// <summary>The sender of the burst that it answers. Null if that is not known.</summary>
    public SenderId? About { get; init; }

    /// <summary>At the receiver: when that burst ended, in the time of the received samples.</summary>
    public TimeSpan StreamTime { get; init; }
}

/// <summary>What a receiver tells the sender of a video once it has decoded a frame.</summary>
/// <param name="Heard">That frame's sequence number.</param>
/// <param name="Intact">The newest frame that it holds just as the sender does; null if it holds none.</param>
/// <param name="NeedsIntraFrame">Its picture is so far from the sender's that a frame coded alone would be better.</param>
internal sealed record Acknowledgement(uint Heard, uint? Intact, bool NeedsIntraFrame) : ControlMessage;

/// <summary>The emulator's word that the reports so far no longer hold. No real sender is told so.</summary>
/// <param name="Assumed">What to plan on if no sounding is heard.</param>
internal sealed record ChannelChanged(ChannelReport Assumed) : ControlMessage;
