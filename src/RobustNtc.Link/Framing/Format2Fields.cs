using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Framing;

/// <summary>Reads the link's header of air format 2.</summary>
/// <remarks>Every kind of burst has a picture's layout, and gives a word of 32 bits and two of 16 its own meanings.</remarks>
internal static class Format2Fields
{
    private const int PictureKind = 0,
        SymbolsKind = 1,
        BytesKind = 2;

    public static LinkHeader Read(ReadOnlySpan<byte> content)
    {
        var fields = new FieldReader(content);
        uint word = (uint)fields.Take(32),
            sequence = (uint)fields.Take(32);
        var sender = new SenderId(Link: fields.Take(8), Run: fields.Take(16));
        int kind = fields.Take(2);
        var scheme = (Scheme)fields.Take(4);
        bool isInterleaved = fields.Take(1) == 1;
        int low = fields.Take(16),
            high = fields.Take(16);
        var control = new ControlSection(BitsPerCell: 2 * (fields.Take(2) + 1), Symbols: fields.Take(18), Bytes: fields.Take(20));
        LinkHeader header = kind switch
        {
            PictureKind when scheme == 0 => new SoundingHeader(),
            PictureKind => new PictureHeader
            {
                Model = FormattableString.Invariant($"{word:x8}"),
                Scheme = scheme,
                IsInterleaved = isInterleaved,
                Width = low,
                Height = high,
                Control = control,
                Preview = PreviewFields.Read(fields),
            },
            SymbolsKind => new SymbolsHeader((uint)(low | (high << 16)), BitConverter.UInt32BitsToSingle(word)),
            BytesKind => new Format2BytesHeader(control, Offset: low)
            {
                File = word == 0 ? null : new FileId((int)Math.Min(word, int.MaxValue), $"{sender}", Length: null),
                Oldest = sequence,
                Count = sequence + (uint)high,
            },
            _ => new UnknownHeader(),
        };
        return header with { Sender = sender, Sequence = sequence };
    }
}
