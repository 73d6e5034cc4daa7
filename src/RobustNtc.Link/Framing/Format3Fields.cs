using System.Globalization;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;
using Field = (long Value, int Bits);

namespace RobustNtc.Link.Framing;

/// <summary>Reads and writes the link's header of air format 3. Each kind has a pair of methods, with its fields in the same order.</summary>
internal static class Format3Fields
{
    public const int SkippedModulus = 32;

    private const int PictureKind = 0,
        SymbolsKind = 1,
        BytesKind = 2,
        ControlKind = 3;

    private const int SoundingKind = 0,
        PollKind = 1,
        ReplyKind = 2;

    // What a poll's last field holds.
    private const int HoldsEcho = 1,
        HoldsAck = 2;

    // The code 1 of a return SNR stands for this. The code 0 says that it is not known.
    private const int LowestSnrDb = -12;

    // In microseconds.
    private const int WindowUnit = 64,
        NotBeforeUnit = 8000,
        UncertaintyUnit = 250;

    public static LinkHeader Read(ReadOnlySpan<byte> content)
    {
        var fields = new FieldReader(content);
        var sender = new SenderId(Link: fields.Take(8), Run: fields.Take(16));
        LinkHeader header = fields.Take(2) switch
        {
            PictureKind => ReadPicture(fields),
            SymbolsKind => ReadSymbols(fields),
            BytesKind => ReadBytes(fields),
            _ => fields.Take(2) switch
            {
                SoundingKind => new SoundingHeader { Sequence = (uint)fields.Take(32) },
                PollKind => ReadPoll(fields),
                ReplyKind => ReadReply(fields),
                _ => new UnknownHeader(),
            },
        };
        return header with { Sender = sender };
    }

    /// <summary>Whose burst it is. A key does not hide that.</summary>
    public static SenderId ReadSender(ReadOnlySpan<byte> content) => new(content[0], BitConverter.ToUInt16(content[1..]));

    public static byte[] Write(LinkHeader header)
    {
        Field[] own = header switch
        {
            PictureHeader picture => [(PictureKind, 2), .. Write(picture)],
            SymbolsHeader row => [(SymbolsKind, 2), .. Write(row)],
            BytesHeader bytes => [(BytesKind, 2), .. Write(bytes)],
            SoundingHeader => [(ControlKind, 2), (SoundingKind, 2), (header.Sequence, 32)],
            PollHeader poll => [(ControlKind, 2), (PollKind, 2), .. Write(poll)],
            ReplyHeader reply => [(ControlKind, 2), (ReplyKind, 2), .. Write(reply)],
            _ => [(ControlKind, 2), (ReplyKind + 1, 2)],
        };
        return FieldWriter.Pack(BurstHeader.ContentBytes, [(header.Sender.Link, 8), (header.Sender.Run ?? 0, 16), .. own]);
    }

    private static Field[] Write(PictureHeader header) =>
        [
            (header.Sequence, 32),
            (long.Parse(header.Model.AsSpan(0, 5), NumberStyles.HexNumber, CultureInfo.InvariantCulture), 20),
            ((int)header.Scheme, 4),
            Flag(header.IsInterleaved),
            (header.Width, 16),
            (header.Height, 16),
            .. Write(header.Control, symbolBits: 18, byteBits: 20),
            (header.Preview?.Pack() ?? 0, PreviewFields.Bits),
            (header.Skipped % SkippedModulus, 5),
            (FirstCodeOf(header.Stripes) + header.Stripe, 7),
        ];

    private static PictureHeader ReadPicture(FieldReader fields)
    {
        var header = new PictureHeader
        {
            Sequence = (uint)fields.Take(32),
            Model = FormattableString.Invariant($"{fields.Take(20):x5}"),
            Scheme = (Scheme)fields.Take(4),
            IsInterleaved = fields.TakeFlag(),
            Width = fields.Take(16),
            Height = fields.Take(16),
            Control = ReadSection(fields, symbolBits: 18, byteBits: 20),
            Preview = PreviewFields.Read(fields),
            Skipped = fields.Take(5),
        };
        int code = fields.Take(7),
            stripes = Enumerable.Range(1, 16).Last(count => FirstCodeOf(count) <= code);
        return header with { Stripes = stripes, Stripe = code - FirstCodeOf(stripes) };
    }

    /// <summary>The pairs of a stripe and their count are numbered in order: 1 of 1, 1 of 2, 2 of 2, 1 of 3, and so on.</summary>
    private static int FirstCodeOf(int stripes) => stripes * (stripes - 1) / 2;

    private static Field[] Write(SymbolsHeader header) =>
        [(header.Sequence, 32), (header.Length, 32), (BitConverter.SingleToUInt32Bits(header.Rms), 32)];

    private static SymbolsHeader ReadSymbols(FieldReader fields)
    {
        uint sequence = (uint)fields.Take(32);
        return new SymbolsHeader((uint)fields.Take(32), BitConverter.Int32BitsToSingle(fields.Take(32))) { Sequence = sequence };
    }

    private static Field[] Write(BytesHeader header) =>
        [
            .. Write(header.Body, symbolBits: 18, byteBits: 13),
            (header.Sequence, 16),
            Flag(header.IsReturned),
            Flag(header.File is not null),
            .. header.File is { } file
                ? (Field[])[(file.Length!.Value, 29), .. Convert.FromHexString(file.Digest).Select(part => ((long)part, 8))]
                : [(header.Oldest, 32), (header.Count, 32)],
        ];

    private static BytesHeader ReadBytes(FieldReader fields)
    {
        var header = new BytesHeader(ReadSection(fields, symbolBits: 18, byteBits: 13))
        {
            Sequence = (uint)fields.Take(16),
            IsReturned = fields.TakeFlag(),
        };
        return fields.TakeFlag()
            ? header with
            {
                File = FileId.Of(fields.Take(29), [.. Enumerable.Range(0, FileId.DigestBytes).Select(_ => (byte)fields.Take(8))]),
            }
            : header with
            {
                Oldest = (uint)fields.Take(32),
                Count = (uint)fields.Take(32),
            };
    }

    private static Field[] Write(PollHeader header) =>
        [
            (header.To, 16),
            Duration(header.Window, WindowUnit, 14, Math.Floor),
            (header.Sequence, 8),
            (header.Contention, 2),
            Duration(header.NotBefore, NotBeforeUnit, 6, Math.Ceiling),
            (header.ReturnSnrDb is { } snrDb ? (long)Math.Clamp(Math.Round(snrDb) - LowestSnrDb + 1, 1, 63) : 0, 6),
            (header.NextMessage, 16),
            header.Clock is { } clock
                ? Duration(clock.Uncertainty + TimeSpan.FromTicks(1), UncertaintyUnit, 8, Math.Ceiling)
                : (0, 8),
            (header.Clock?.Time.Ticks ?? 0, ClockStamp.Bits),
            .. header switch
            {
                { Echo: { } echo } => [(HoldsEcho, 2), ((long)echo, 64)],
                { Ack: { } ack } => [(HoldsAck, 2), .. Write(ack)],
                _ => (Field[])[],
            },
        ];

    private static PollHeader ReadPoll(FieldReader fields)
    {
        var header = new PollHeader(To: fields.Take(16), Window: ReadDuration(fields, WindowUnit, 14))
        {
            Sequence = (uint)fields.Take(8),
            Contention = fields.Take(2),
            NotBefore = ReadDuration(fields, NotBeforeUnit, 6),
            ReturnSnrDb = fields.Take(6) is > 0 and var code ? code - 1 + LowestSnrDb : null,
            NextMessage = (ushort)fields.Take(16),
        };
        TimeSpan uncertainty = ReadDuration(fields, UncertaintyUnit, 8);
        var time = new ClockStamp(fields.Take(ClockStamp.Bits));
        header = header with { Clock = uncertainty > TimeSpan.Zero ? (time, uncertainty) : null };
        return fields.Take(2) switch
        {
            HoldsEcho => header with { Echo = fields.TakeLong(64) },
            HoldsAck => header with { Ack = ReadAck(fields) },
            _ => header,
        };
    }

    private static Field[] Write(ReplyHeader header) =>
        [
            (header.To, 16),
            .. Write(header.Body, symbolBits: 12, byteBits: 12),
            (header.Sequence, 8),
            Duration(header.Lead, WindowUnit, 14, Math.Ceiling),
            Duration(header.Turnaround, WindowUnit, 14, Math.Floor),
            (header.NextMessage, 16),
            Flag(header.HasFile),
            .. Write(header.Ack),
        ];

    private static ReplyHeader ReadReply(FieldReader fields) =>
        new(To: fields.Take(16), ReadSection(fields, symbolBits: 12, byteBits: 12))
        {
            IsReturned = true,
            Sequence = (uint)fields.Take(8),
            Lead = ReadDuration(fields, WindowUnit, 14),
            Turnaround = ReadDuration(fields, WindowUnit, 14),
            NextMessage = (ushort)fields.Take(16),
            HasFile = fields.TakeFlag(),
            Ack = ReadAck(fields),
        };

    private static Field[] Write(ControlSection section, int symbolBits, int byteBits) =>
        [(Math.Max(0, (section.BitsPerCell / 2) - 1), 2), (section.Symbols, symbolBits), (section.Bytes, byteBits)];

    private static ControlSection ReadSection(FieldReader fields, int symbolBits, int byteBits) =>
        new(BitsPerCell: 2 * (fields.Take(2) + 1), fields.Take(symbolBits), fields.Take(byteBits));

    private static Field[] Write(ByteAck ack) => [(ack.Next, 16), ((long)ack.Arrived, ByteAck.Span)];

    private static ByteAck ReadAck(FieldReader fields) => new((ushort)fields.Take(16), fields.TakeLong(ByteAck.Span));

    private static Field Duration(TimeSpan time, int unitMicroseconds, int bits, Func<double, double> round) =>
        ((long)Math.Clamp(round(time.TotalMicroseconds / unitMicroseconds), 0, (1 << bits) - 1), bits);

    private static TimeSpan ReadDuration(FieldReader fields, int unitMicroseconds, int bits) =>
        TimeSpan.FromMicroseconds(fields.Take(bits) * unitMicroseconds);

    private static Field Flag(bool isSet) => (isSet ? 1 : 0, 1);
}
