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

    public bool TakeFlag() => Take(1) == 1;

    /// <summary>A field of 33 to 64 bits.</summary>
    public ulong TakeLong(int bits) => (uint)Take(32) | ((ulong)(uint)Take(bits - 32) << 32);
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
            for (int done = 0; done < bits; done += 32)
            {
                int part = Math.Min(32, bits - done);
                writer.Put((uint)((value >> done) & ((1L << part) - 1)), part);
            }
        }

        return packed[..bytes];
    }
}
