using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>What a station gives the services that send.</summary>
/// <param name="Opened">Ends when the link is ready. A paced source starts its clock then, so that the wait for a first report drops nothing.</param>
/// <param name="Wake">Tells the station that a <see cref="IBurstSource.Backlog"/> has changed.</param>
/// <param name="KeepsWallTime">If not, the output keeps the time: a recording is filled with zeros, nothing waits and nothing is dropped.</param>
internal sealed record SendContext(
    Stages Stages,
    Task Opened,
    Action Wake,
    Action<LinkEvent> Post,
    bool KeepsWallTime,
    CancellationToken Stop
);

/// <summary>The scheduler's offer of one burst.</summary>
/// <param name="Channel">What to plan it on.</param>
internal sealed record BurstSlot(SenderId Sender, ChannelReport Channel)
{
    /// <summary>How long it may last. Null leaves that to the service.</summary>
    public double? LimitMs { get; init; }

    /// <summary>The part of its frame's time that other bursts have taken.</summary>
    public double SpentMs { get; init; }

    /// <summary>The part of its frame's time that is kept free for polls and replies.</summary>
    public double ReservedMs { get; init; }

    /// <summary>The signal that goes before each burst.</summary>
    public double LeadInMs { get; init; }

    /// <summary>The level that the burst will have.</summary>
    public double? BackoffDb { get; init; }

    /// <summary>The time by the scheduler's clock.</summary>
    public TimeSpan Time { get; init; }

    /// <summary>The burst will be encrypted, which makes its header and its coded blocks longer.</summary>
    public bool IsKeyed { get; init; }

    /// <inheritdoc cref="LinkHeader.IsReturned"/>
    public bool IsReturned { get; init; }

    /// <summary>Whether a picture is to say when it was due.</summary>
    public bool StatesTimes { get; init; }

    /// <summary>Gives the receiver's latest acknowledgement, if any has come. Null if the return path carries none.</summary>
    public Func<Acknowledgement?>? Acknowledgement { get; init; }
}

/// <summary>The sending half of a service: it fills bursts of its kind. The thread that sends calls it.</summary>
internal interface IBurstSource
{
    Backlog Backlog { get; }

    /// <summary>Whether its payload arrives by the wall clock, and is not all there from the start.</summary>
    bool IsLive => false;

    /// <summary>Starts any threads of its own.</summary>
    void Start(SendContext context);

    /// <summary>Null if nothing that is waiting can be sent in this slot.</summary>
    Burst? Fill(BurstSlot slot);

    /// <summary>Takes nothing more in. What is waiting may still be asked for.</summary>
    void Close() { }
}

/// <summary>A source whose bursts are numbered, and are acknowledged on a two-way link.</summary>
internal interface IByteSource : IBurstSource
{
    ushort NextMessage { get; }

    /// <param name="receivers">Each that is there now, with its latest acknowledgement.</param>
    void Apply(IReadOnlyDictionary<int, ByteAck?> receivers, TimeSpan now);
}

/// <summary>A source that sets the pace of the link, frame by frame: pictures, or rows of symbols.</summary>
internal interface IFrameSource : IBurstSource
{
    /// <summary>Moves on to the frame that is waiting, and returns its number.</summary>
    uint Advance();

    /// <summary>The frame's next burst, which follows at once. Null when it has no more.</summary>
    Burst? FillNext() => null;

    /// <summary>That frame's last burst has left, or was refused.</summary>
    void EndTurn() { }
}
