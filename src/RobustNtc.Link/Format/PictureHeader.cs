using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Format;

/// <summary>The link's part of a burst's header: who sent what, and where the sections lie. docs/air-format.md gives the layout.</summary>
/// <remarks>The header is sent at a very low rate, so format 2 leaves all that can wait to <see cref="PayloadDescription"/>.</remarks>
internal sealed record PictureHeader
{
    public const int MaxLinkId = byte.MaxValue,
        MaxRunId = ushort.MaxValue;

    /// <summary>The model's identity.</summary>
    public uint Fingerprint { get; init; }

    public uint Sequence { get; init; }

    /// <summary>Tells links that share a band apart. Format 1 has 0.</summary>
    public int LinkId { get; init; }

    /// <summary>Tells one run of a transmitter from its next. Null in format 1.</summary>
    public int? RunId { get; init; }

    /// <summary>0 for a picture. 1 and 2 are the user's own symbols and bytes, which give the picture's fields other meanings.</summary>
    public int PayloadKind { get; init; }

    public int Width { get; init; }

    public int Height { get; init; }

    /// <summary>0 in a burst that only sounds the channel.</summary>
    public Scheme Scheme { get; init; }

    /// <summary>The body went through a <see cref="TimeInterleaver"/>.</summary>
    public bool IsInterleaved { get; init; }

    public ControlSection Control { get; init; }

    /// <summary>Null if the burst has no preview, as none has in format 1.</summary>
    public PreviewFields? Preview { get; init; }

    /// <summary>Format 1's header also describes the payload, all but its layout. Null in format 2.</summary>
    public PayloadDescription? Format1Payload { get; init; }

    public bool IsSounding => Scheme == 0 && PayloadKind == 0;

    public static PictureHeader Read(BurstHeader header) =>
        header.Version == 1 ? ReadFormat1(new FieldReader(header.Content)) : ReadFormat2(new FieldReader(header.Content));

    /// <summary>In format 2.</summary>
    public byte[] Write() =>
        FieldWriter.Pack(
            BurstHeader.ContentBytes,
            (Fingerprint, 32),
            (Sequence, 32),
            (LinkId, 8),
            (RunId ?? 0, 16),
            (PayloadKind, 2),
            ((int)Scheme, 4),
            (IsInterleaved ? 1 : 0, 1),
            (Width, 16),
            (Height, 16),
            ((Control.BitsPerCell / 2) - 1, 2),
            (Control.Symbols, 18),
            (Control.Bytes, 20),
            (Preview?.Pack() ?? 0, PreviewFields.Bits)
        );

    private static PictureHeader ReadFormat2(FieldReader fields) =>
        new()
        {
            Fingerprint = (uint)fields.Take(32),
            Sequence = (uint)fields.Take(32),
            LinkId = fields.Take(8),
            RunId = fields.Take(16),
            PayloadKind = fields.Take(2),
            Scheme = (Scheme)fields.Take(4),
            IsInterleaved = fields.Take(1) == 1,
            Width = fields.Take(16),
            Height = fields.Take(16),
            Control = new ControlSection(BitsPerCell: 2 * (fields.Take(2) + 1), Symbols: fields.Take(18), Bytes: fields.Take(20)),
            Preview = PreviewFields.Read(fields),
        };

    private static PictureHeader ReadFormat1(FieldReader fields)
    {
        var header = new PictureHeader
        {
            Fingerprint = (uint)fields.Take(32),
            Sequence = (uint)fields.Take(32),
            Width = fields.Take(16),
            Height = fields.Take(16),
            Scheme = (Scheme)fields.Take(8),
        };
        return header with
        {
            Format1Payload = new PayloadDescription(
                header.Scheme,
                Target: fields.Take(8),
                Quality: new Quality(fields.Take(16)),
                Checksum: (ushort)fields.Take(16),
                Layout: []
            ),
            Control = new ControlSection(BitsPerCell: fields.Take(8), Symbols: fields.Take(24), Bytes: fields.Take(24)),
        };
    }
}
