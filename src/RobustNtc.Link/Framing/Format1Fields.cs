using RobustNtc.Codec.Quantisation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Framing;

/// <summary>Reads the link's header of air format 1, which has only pictures and soundings.</summary>
internal static class Format1Fields
{
    public static LinkHeader Read(ReadOnlySpan<byte> content)
    {
        var fields = new FieldReader(content);
        var header = new PictureHeader
        {
            Model = FormattableString.Invariant($"{fields.Take(32):x8}"),
            Sequence = (uint)fields.Take(32),
            Width = fields.Take(16),
            Height = fields.Take(16),
            Scheme = (Scheme)fields.Take(8),
        };
        return header.Scheme == 0
            ? new SoundingHeader { Sequence = header.Sequence }
            : header with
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
