using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>What a receiver tells a sender.</summary>
internal abstract record ControlMessage
{
    /// <summary>The sender of the burst that it answers. Null if that is not known.</summary>
    public SenderId? About { get; init; }

    /// <summary>At the receiver: when that burst ended, in the time of the received samples.</summary>
    public TimeSpan StreamTime { get; init; }

    /// <summary>At a keyed receiver: the run of the sender that it answers.</summary>
    public KeySession? Session { get; init; }
}

/// <summary>What a receiver tells the sender of a video once it has decoded a frame.</summary>
/// <param name="Heard">That frame's sequence number.</param>
/// <param name="Intact">The newest frame that it holds just as the sender does; null if it holds none.</param>
/// <param name="NeedsIntraFrame">Its picture is so far from the sender's that a frame coded alone would be better.</param>
internal sealed record Acknowledgement(uint Heard, uint? Intact, bool NeedsIntraFrame) : ControlMessage
{
    /// <summary>Bit i is set if it also holds the frame i + 1 before <see cref="Intact"/> just as the sender does.</summary>
    public byte EarlierIntact { get; init; }

    /// <summary>What several receivers or stripes have in common: the newest frame that all have decoded, and the newest that all hold intact.</summary>
    public static Acknowledgement Common(IReadOnlyList<Acknowledgement> all)
    {
        Acknowledgement first = all[0];
        uint heard = all.Select(each => each.Heard).MinBy(frame => (int)(frame - first.Heard));
        uint? intact = Enumerable
            .Range(0, 9)
            .Select(back => first.Intact - (uint)back)
            .FirstOrDefault(frame => frame is { } known && all.All(each => each.HoldsIntact(known)));
        int earlier = Enumerable
            .Range(0, 8)
            .Sum(bit => intact - (uint)bit - 1 is { } frame && all.All(each => each.HoldsIntact(frame)) ? 1 << bit : 0);
        return new Acknowledgement(heard, intact, all.Any(each => each.NeedsIntraFrame)) { EarlierIntact = (byte)earlier };
    }

    private bool HoldsIntact(uint frame) =>
        Intact - frame is <= 8 and var back && ((((EarlierIntact << 1) | 1) >> (int)back) & 1) == 1;
}

/// <summary>A keyed receiver asks the sender to repeat a value on the air, which a recording cannot do.</summary>
internal sealed record Challenge(ulong Value) : ControlMessage;

/// <summary>A sender heard a burst whose header failed, as when replies collide.</summary>
internal sealed record Garbled : ControlMessage;

/// <summary>A receiver's answer to a poll, as the sender heard it.</summary>
/// <param name="SnrDb">At which it was heard.</param>
/// <param name="Received">What has arrived of that receiver's bytes.</param>
/// <param name="Body">Null if it failed.</param>
internal sealed record Reply(ReplyHeader Header, double SnrDb, ByteAck Received, ReplyBody? Body) : ControlMessage;

/// <param name="Report">Measured on the poll.</param>
internal sealed record ReplyBody(ChannelReport Report, Acknowledgement? Acknowledgement)
{
    /// <summary>With a key: the sender's <see cref="SessionKeys.Name"/>, which shows that the reply is no recording.</summary>
    public ulong? Proof { get; init; }

    /// <summary>With a key, until the sender has repeated it.</summary>
    public ulong? Challenge { get; init; }
}

/// <summary>The emulator's word that the reports so far no longer hold. No real sender is told so.</summary>
/// <param name="Assumed">What to plan on if no sounding is heard.</param>
internal sealed record ChannelChanged(ChannelReport Assumed) : ControlMessage;
