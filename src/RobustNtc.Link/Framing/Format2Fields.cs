using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Framing;

/// <summary>Reads and writes the link's header of air format 2.</summary>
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
                Fingerprint = word,
                Scheme = scheme,
                IsInterleaved = isInterleaved,
                Width = low,
                Height = high,
                Control = control,
                Preview = PreviewFields.Read(fields),
            },
            SymbolsKind => new SymbolsHeader((uint)(low | (high << 16)), BitConverter.UInt32BitsToSingle(word)),
            BytesKind => new BytesHeader(Offset: low, Pieces: high, FileDatagrams: word, control),
            _ => new UnknownHeader(),
        };
        return header with { Sender = sender, Sequence = sequence };
    }

    public static byte[] Write(LinkHeader header)
    {
        (int Kind, uint Word, long Low, long High, ControlSection Control) own = header switch
        {
            SoundingHeader => (PictureKind, 0, 0, 0, default),
            PictureHeader it => (PictureKind, it.Fingerprint, it.Width, it.Height, it.Control),
            SymbolsHeader it => (SymbolsKind, BitConverter.SingleToUInt32Bits(it.Rms), it.Length, it.Length >> 16, default),
            BytesHeader it => (BytesKind, it.FileDatagrams, it.Offset, it.Pieces, it.Body),
            _ => (BytesKind + 1, 0, 0, 0, default),
        };
        var picture = header as PictureHeader;
        return FieldWriter.Pack(
            BurstHeader.ContentBytes,
            (own.Word, 32),
            (header.Sequence, 32),
            (header.Sender.Link, 8),
            (header.Sender.Run ?? 0, 16),
            (own.Kind, 2),
            ((int?)picture?.Scheme ?? 0, 4),
            (picture is { IsInterleaved: true } ? 1 : 0, 1),
            (own.Low, 16),
            (own.High, 16),
            ((own.Control.BitsPerCell / 2) - 1, 2),
            (own.Control.Symbols, 18),
            (own.Control.Bytes, 20),
            (picture?.Preview?.Pack() ?? 0, PreviewFields.Bits)
        );
    }
}
