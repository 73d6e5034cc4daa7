using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>A message as LDPC blocks of 4,096 bits at one rate, each with a CRC. The last is shortened to what is left.</summary>
internal sealed class BlockTrain(Mcs mcs, bool isKeyed = false)
{
    public const int BlockBits = 4096,
        Iterations = 20;

    // What each block has beside its part of the message: a CRC, and a tag if it is keyed.
    private readonly int _overheadBytes = OverheadBytes(isKeyed);

    /// <summary>Message bytes in a whole block.</summary>
    public int BlockBytes { get; } = (BlockBits * mcs.RateX1024 / (8 * 1024)) - OverheadBytes(isKeyed);

    public int Blocks(int messageBytes) => (messageBytes + BlockBytes - 1) / BlockBytes;

    /// <summary>The coded bits that a message takes.</summary>
    public long Bits(int messageBytes) => ((long)(messageBytes / BlockBytes) * BlockBits) + SentBits(messageBytes % BlockBytes);

    /// <summary>The longest message that fits in so many bits.</summary>
    public int Capacity(long bits)
    {
        long inWholeBlocks = bits / BlockBits * BlockBytes;
        int inLastBlock = Enumerable.Range(0, BlockBytes).Last(bytes => SentBits(bytes) <= bits % BlockBits);
        return (int)Math.Min(1 << 28, inWholeBlocks + inLastBlock);
    }

    public byte[] Encode(byte[] message, long sectionBits, ISectionCipher? cipher = null)
    {
        byte[] bits = PackedBits.Allocate(sectionBits);
        foreach (var (index, block) in message.Chunk(BlockBytes).Index())
        {
            Code(block.Length, index, cipher)
                .Encode(block)
                .AsSpan(0, SentBits(block.Length) / 8)
                .CopyTo(bits.AsSpan(index * (BlockBits / 8)));
        }

        return bits;
    }

    /// <summary>Null at the first block that fails.</summary>
    public byte[]? Decode(ReadOnlySpan<short> llrs, int messageBytes, LdpcDecoder decoder, ISectionCipher? cipher = null)
    {
        var message = new byte[messageBytes];
        for (int index = 0; index < Blocks(messageBytes); index++)
        {
            Span<byte> block = message.AsSpan(index * BlockBytes, Math.Min(BlockBytes, messageBytes - (index * BlockBytes)));
            if (!Code(block.Length, index, cipher).DecodeBlock(decoder, llrs[(index * BlockBits)..], 0, block))
            {
                return null;
            }
        }

        return message;
    }

    private static int OverheadBytes(bool isKeyed) => sizeof(uint) + BlockCode.TagBytes(isKeyed);

    private BlockCode Code(int bytes, int index, ISectionCipher? cipher) =>
        new(bytes, SentBits(bytes), isKeyed)
        {
            Iterations = Iterations,
            Cipher = cipher,
            FirstBlock = index,
        };

    /// <summary>The coded bits of a block with so many message bytes, in whole bytes. A shortened block needs a lower rate.</summary>
    private int SentBits(int bytes)
    {
        double plain = BlockBits * (bytes + _overheadBytes) / (double)(BlockBytes + _overheadBytes);
        return bytes == 0 ? 0 : Math.Min(BlockBits, 8 * (int)Math.Ceiling((plain + ShortBlocks.ExtraBits(plain, BlockBits)) / 8));
    }
}
