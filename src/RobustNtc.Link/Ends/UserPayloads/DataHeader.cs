using RobustNtc.Link.Format;

namespace RobustNtc.Link.Ends.UserPayloads;

/// <summary>What the header of a burst of the user's bytes says. docs/own-payloads.md gives the format.</summary>
/// <remarks>
/// The body is one message, coded as a picture's control section is. It holds pieces of consecutive datagrams, each after the
/// length of its whole datagram. Only the first piece may start inside its datagram, and only the last may end inside its own.
/// </remarks>
/// <param name="First">The number of the first piece's datagram.</param>
/// <param name="Offset">Where in that datagram the piece starts.</param>
/// <param name="Total">The datagrams of the whole file; 0 for a stream.</param>
internal readonly record struct DataHeader(uint First, int Offset, int Pieces, uint Total)
{
    public const int PayloadKind = 2;

    /// <summary>Of the length before each piece.</summary>
    public const int LengthBytes = sizeof(ushort);

    /// <summary>One failed block loses the whole message, so a message is a few blocks at most.</summary>
    public const int MaxMessageBytes = 4096;

    public static DataHeader From(PictureHeader header) => new(header.Sequence, header.Width, header.Height, header.Fingerprint);

    /// <param name="identity">Holds the link and the run.</param>
    public PictureHeader Into(PictureHeader identity, ControlSection body) =>
        identity with
        {
            PayloadKind = PayloadKind,
            Sequence = First,
            Width = Offset,
            Height = Pieces,
            Fingerprint = Total,
            Control = body,
        };
}
