using RobustNtc.Phy.Bits;

namespace RobustNtc.Link.Framing;

/// <summary>Reads unsigned fields of up to 32 bits one after another, lowest bit first.</summary>
internal sealed class FieldReader(ReadOnlySpan<byte> bytes)
{
    private readonly byte[] _padded = [.. bytes, .. new byte[sizeof(ulong)]];
    private int _position;

    /// <summary>A field of 32 bits may come out negative; cast it back.</summary>
    public int Take(int bits)
    {
        ulong word = PackedBits.Peek(_padded, _position);
        _position += bits;
        return (int)(word & ((1UL << bits) - 1));
    }
}

/// <summary>Packs what <see cref="FieldReader"/> reads.</summary>
internal static class FieldWriter
{
    public static byte[] Pack(int bytes, params ReadOnlySpan<(long Value, int Bits)> fields)
    {
        byte[] packed = PackedBits.Allocate(8 * bytes);
        var writer = new PackedBits.Writer(packed);
        foreach (var (value, bits) in fields)
        {
            writer.Put((uint)(value & ((1L << bits) - 1)), bits);
        }

        return packed[..bytes];
    }
}
