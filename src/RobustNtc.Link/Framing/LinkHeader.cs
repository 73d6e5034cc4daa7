using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Framing;

/// <summary>One run of one transmitter.</summary>
/// <param name="Link">Tells links that share a band apart. Air format 1 has 0.</param>
/// <param name="Run">Tells one run of a transmitter from its next. Air format 1 has none.</param>
internal readonly record struct SenderId(int Link, int? Run)
{
    public const int MaxLink = byte.MaxValue,
        MaxRun = ushort.MaxValue;

    public static int NewRun() => Random.Shared.Next(1, MaxRun + 1);

    public override string ToString() => Run is null ? $"link {Link}" : $"link {Link}, run {Run}";
}

/// <summary>The link's part of a burst's header: who sent it, and what it holds. docs/air-format-link.md gives the layout.</summary>
internal abstract record LinkHeader
{
    public SenderId Sender { get; init; }

    /// <summary>Each kind of burst has its own count.</summary>
    public uint Sequence { get; init; }

    /// <summary>Whether it goes from a receiver to the sender that polled it.</summary>
    public bool IsReturned { get; init; }

    /// <param name="header">Of a format that this release reads. A keyed one has been decrypted.</param>
    public static LinkHeader Read(BurstHeader header) =>
        header.Version switch
        {
            1 => Format1Fields.Read(header.Content),
            2 => Format2Fields.Read(header.Content),
            _ => Format3Fields.Read(header.Content),
        };

    /// <summary>In the format that is sent.</summary>
    public byte[] Write() => Format3Fields.Write(this);
}

/// <summary>Of a burst that is sent only so that the receiver reports on the channel. It has the number of the picture after it.</summary>
internal sealed record SoundingHeader : LinkHeader;

/// <summary>The header is sent at a very low rate, so it leaves all that can wait to <see cref="PayloadDescription"/>.</summary>
internal sealed record PictureHeader : LinkHeader
{
    public const int MaxStripes = 15;

    /// <summary>The hexadecimal digits of the model's identity. Format 3 carries the first five.</summary>
    public string Model { get; init; } = "00000";

    /// <summary>How many pictures before this one the sender has passed over, modulo <see cref="Format3Fields.SkippedModulus"/>.</summary>
    public int Skipped { get; init; }

    /// <summary>The bands that the picture is sent in.</summary>
    public int Stripes { get; init; } = 1;

    /// <summary>Which of them this is, from 0.</summary>
    public int Stripe { get; init; }

    public bool IsLastStripe => Stripe == Stripes - 1;

    /// <summary>At the sender: what <see cref="PayloadDescription.Due"/> is to be.</summary>
    public ClockStamp? Due { get; init; }

    public int Width { get; init; }

    public int Height { get; init; }

    public Scheme Scheme { get; init; }

    /// <summary>The body went through a <see cref="TimeInterleaver"/>.</summary>
    public bool IsInterleaved { get; init; }

    public ControlSection Control { get; init; }

    /// <summary>Null if the burst has no preview, as none has in format 1.</summary>
    public PreviewFields? Preview { get; init; }

    /// <summary>Format 1's header also describes the payload, all but its layout. Null in later formats.</summary>
    public PayloadDescription? Format1Payload { get; init; }
}

/// <summary>Of one row of the user's symbols.</summary>
/// <param name="Rms">The row's own, before it was scaled to unit power.</param>
internal sealed record SymbolsHeader(uint Length, float Rms) : LinkHeader;

/// <summary>Of the user's bytes. The body is one message of pieces of datagrams, and the sequence number counts such messages.</summary>
/// <remarks>A message is coded as a picture's control section is.</remarks>
internal record BytesHeader(ControlSection Body) : LinkHeader
{
    /// <summary>One failed block loses the whole message, so a message is a few blocks at most.</summary>
    public const int MaxMessageBytes = 4096;

    /// <summary>Null for a stream.</summary>
    public FileId? File { get; init; }

    /// <summary>Of a stream: no datagram before this one will be sent again.</summary>
    public uint Oldest { get; init; }

    /// <summary>Of a stream: the number after that of the newest datagram that has been sent.</summary>
    public uint Count { get; init; }
}

/// <summary>The same in format 2, whose message holds consecutive datagrams from <see cref="BytesHeader.Oldest"/> on.</summary>
/// <param name="Offset">Where in its datagram the first piece starts.</param>
internal sealed record Format2BytesHeader(ControlSection Body, int Offset) : BytesHeader(Body);

/// <summary>Sounds the channel, and names a window in which one receiver may reply. Its sequence number has 8 bits.</summary>
/// <param name="To">The receiver's run, or <see cref="AnyoneNew"/>.</param>
/// <param name="Window">The reply must have ended so long after the poll has. With 0, none is wanted.</param>
internal sealed record PollHeader(int To, TimeSpan Window) : LinkHeader
{
    public const int AnyoneNew = 0;

    public static readonly TimeSpan LongestWindow = TimeSpan.FromSeconds(1);

    /// <summary>Of an open poll: each newcomer answers with a probability of one in 2 to this power.</summary>
    public int Contention { get; init; }

    /// <summary>The reply must not start sooner, as the sender's radio takes so long to turn round.</summary>
    public TimeSpan NotBefore { get; init; }

    /// <summary>The mean SNR at which that receiver's replies have been heard.</summary>
    public double? ReturnSnrDb { get; init; }

    /// <summary>The sender's clock as the poll reaches the receiver, and how far that may be wrong.</summary>
    public (ClockStamp Time, TimeSpan Uncertainty)? Clock { get; init; }

    /// <summary>The number that the sender's next message of bytes will have.</summary>
    public ushort NextMessage { get; init; }

    /// <summary>That receiver's challenge. A poll that has one has no <see cref="Ack"/>.</summary>
    public ulong? Echo { get; init; }

    /// <summary>Of that receiver's bytes.</summary>
    public ByteAck? Ack { get; init; }
}

/// <summary>Ends a receiver's turn on the air. It has the sequence number of its poll, and the channel report in its body.</summary>
/// <param name="To">The run of the sender that polled.</param>
internal sealed record ReplyHeader(int To, ControlSection Body) : LinkHeader
{
    /// <summary>The time from the poll's end to the start of the reply, as the receiver reckons it at worst.</summary>
    public TimeSpan Lead { get; init; }

    /// <summary>The time from the poll's end to the reply's end, less any delay in the radio that the receiver cannot see.</summary>
    public TimeSpan Turnaround { get; init; }

    /// <summary>The number that the receiver's next message of bytes will have.</summary>
    public ushort NextMessage { get; init; }

    /// <summary>The receiver has a file that has not yet arrived whole.</summary>
    public bool HasFile { get; init; }

    /// <summary>Of the sender's bytes.</summary>
    public ByteAck Ack { get; init; }
}

/// <summary>Of a kind of burst that a later release sends.</summary>
internal sealed record UnknownHeader : LinkHeader;
