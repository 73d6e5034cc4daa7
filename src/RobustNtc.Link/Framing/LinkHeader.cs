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

/// <summary>The link's part of a burst's header: who sent it, and what it holds. docs/air-format.md gives the layout.</summary>
internal abstract record LinkHeader
{
    public SenderId Sender { get; init; }

    /// <summary>Each kind of burst has its own count.</summary>
    public uint Sequence { get; init; }

    /// <param name="header">Of a format that this release reads.</param>
    public static LinkHeader Read(BurstHeader header) =>
        header.Version == 1 ? Format1Fields.Read(header.Content) : Format2Fields.Read(header.Content);

    /// <summary>In the format that is sent.</summary>
    public byte[] Write() => Format2Fields.Write(this);
}

/// <summary>Of a burst that is sent only so that the receiver reports on the channel. It has the number of the picture after it.</summary>
internal sealed record SoundingHeader : LinkHeader;

/// <summary>The header is sent at a very low rate, so it leaves all that can wait to <see cref="PayloadDescription"/>.</summary>
internal sealed record PictureHeader : LinkHeader
{
    /// <summary>The model's identity.</summary>
    public uint Fingerprint { get; init; }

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

/// <summary>Of the user's bytes. Its sequence number is that of the first piece's datagram.</summary>
/// <remarks>
/// The body is one message, coded as a picture's control section is. It holds pieces of consecutive datagrams, each after the
/// length of its whole datagram. Only the first piece may start inside its datagram, and only the last may end inside its own.
/// </remarks>
/// <param name="Offset">Where in its datagram the first piece starts.</param>
/// <param name="FileDatagrams">The datagrams of the whole file; 0 for a stream.</param>
internal sealed record BytesHeader(int Offset, int Pieces, uint FileDatagrams, ControlSection Body) : LinkHeader
{
    /// <summary>Of the length before each piece.</summary>
    public const int LengthBytes = sizeof(ushort);

    /// <summary>One failed block loses the whole message, so a message is a few blocks at most.</summary>
    public const int MaxMessageBytes = 4096;

    /// <summary>Of every datagram of a file but the last.</summary>
    public const int FileDatagramBytes = 1024;

    public const int MaxFileBytes = 256 << 20;
}

/// <summary>Of a kind of burst that a later release sends.</summary>
internal sealed record UnknownHeader : LinkHeader;
