using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Format;

/// <summary>The link's part of a burst's header. docs/air-format.md gives the layout.</summary>
internal sealed record PictureHeader
{
    private static readonly int[] FieldBits = [32, 32, 16, 16, 8, 8, 16, 16, 8, 24, 24];

    public uint Fingerprint { get; init; }

    public uint Sequence { get; init; }

    public int Width { get; init; }

    public int Height { get; init; }

    /// <summary>0 in a burst that only sounds the channel.</summary>
    public Scheme Scheme { get; init; }

    public int Target { get; init; }

    public Quality Quality { get; init; }

    public ushort Checksum { get; init; }

    public ControlSection Control { get; init; }

    public bool IsSounding => Scheme == 0;

    public static PictureHeader Read(byte[] content)
    {
        byte[] padded = [.. content, .. new byte[8]];
        long[] f =
        [
            .. FieldBits.Select((bits, i) => (long)PackedBits.Peek(padded, FieldBits.Take(i).Sum()) & ((1L << bits) - 1)),
        ];
        return new PictureHeader
        {
            Fingerprint = (uint)f[0],
            Sequence = (uint)f[1],
            Width = (int)f[2],
            Height = (int)f[3],
            Scheme = (Scheme)f[4],
            Target = (int)f[5],
            Quality = new Quality((int)f[6]),
            Checksum = (ushort)f[7],
            Control = new ControlSection((int)f[8], (int)f[9], (int)f[10]),
        };
    }

    public byte[] Write()
    {
        long[] fields =
        [
            Fingerprint,
            Sequence,
            Width,
            Height,
            (int)Scheme,
            Target,
            Quality.Tenths,
            Checksum,
            Control.BitsPerCell,
            Control.Symbols,
            Control.Bytes,
        ];
        byte[] content = PackedBits.Allocate(8 * BurstHeader.Format1ContentBytes);
        var writer = new PackedBits.Writer(content);
        foreach (var (value, bits) in fields.Zip(FieldBits))
        {
            writer.Put((uint)(value & ((1L << bits) - 1)), bits);
        }

        return content[..BurstHeader.Format1ContentBytes];
    }
}
