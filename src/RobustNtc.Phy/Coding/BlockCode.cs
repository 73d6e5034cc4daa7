using System.Buffers.Binary;
using System.IO.Hashing;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Phy.Coding;

/// <summary>
/// Protects a message of any length: equal blocks, each with a CRC-32 and 5G LDPC, that share a section's bits.
/// </summary>
/// <remarks>In a keyed burst a block is its encrypted part of the message, a tag, and then the CRC of both.</remarks>
internal sealed class BlockCode
{
    /// <summary>Just above the highest code rate of 5G's MCS tables, 948/1024.</summary>
    public const double HighestRate = 0.93;

    private const int CrcBytes = 4;

    private readonly LdpcCode _code;
    private readonly int _messageBytes;
    private readonly int _tagBytes;

    /// <summary>See <see cref="Fits"/> for the sizes that work.</summary>
    public BlockCode(int messageBytes, long sectionBits, bool isKeyed = false)
    {
        _tagBytes = TagBytes(isKeyed);
        _messageBytes = messageBytes;
        SectionBits = sectionBits;
        (Blocks, BlockBytes) = Segment(messageBytes, sectionBits, _tagBytes);
        _code = new LdpcCode(8 * (BlockBytes + _tagBytes + CrcBytes), (int)(sectionBits / Blocks));
    }

    public long SectionBits { get; }

    public int Iterations { get; init; } = 25;

    /// <summary>A keyed code needs it to encode or decode.</summary>
    public ISectionCipher? Cipher { get; init; }

    /// <summary>The number of its first block, where several codes share one cipher.</summary>
    public int FirstBlock { get; init; }

    public int Blocks { get; }

    /// <summary>Message bytes in each block; the last is filled with zeros.</summary>
    public int BlockBytes { get; }

    /// <summary>The message with its CRCs, in bits, at most.</summary>
    /// <remarks>The longest block holds 8,448 bits, or 1,052 bytes and the CRC. Making blocks equal pads each by under a byte.</remarks>
    public static long ProtectedBits(int messageBytes, bool isKeyed = false) =>
        8L * (messageBytes + (((messageBytes / (1052 - TagBytes(isKeyed))) + 1) * (TagBytes(isKeyed) + CrcBytes + 1)));

    public static bool Fits(int messageBytes, long sectionBits, bool isKeyed = false) =>
        messageBytes > 0 && sectionBits <= int.MaxValue && ProtectedBits(messageBytes, isKeyed) <= HighestRate * sectionBits;

    public static int TagBytes(bool isKeyed) => isKeyed ? ISectionCipher.TagBytes : 0;

    public byte[] Encode(ReadOnlySpan<byte> message)
    {
        byte[] bits = PackedBits.Allocate(SectionBits);
        var writer = new PackedBits.Writer(bits);
        byte[] block = new byte[BlockBytes + _tagBytes + CrcBytes];
        for (int i = 0; i < Blocks; i++)
        {
            Array.Clear(block);
            message[Range(i)].CopyTo(block);
            if (_tagBytes > 0)
            {
                Cipher!.Seal(FirstBlock + i, block.AsSpan(0, BlockBytes), block.AsSpan(BlockBytes, _tagBytes));
            }

            BinaryPrimitives.WriteUInt32LittleEndian(block.AsSpan(^CrcBytes), Crc32.HashToUInt32(block.AsSpan(..^CrcBytes)));
            LdpcEncoder.Encode(_code, block, ref writer);
        }

        return bits;
    }

    /// <summary>Decodes the whole message, or returns null at the first block that fails.</summary>
    public byte[]? Decode(LdpcDecoder decoder, ReadOnlySpan<short> llrs)
    {
        var message = new byte[_messageBytes];
        for (int i = 0; i < Blocks; i++)
        {
            if (!DecodeBlock(decoder, llrs, i, message))
            {
                return null;
            }
        }

        return message;
    }

    /// <summary>Decodes every block that it can, and says which those are. The others' parts are zeros.</summary>
    public (byte[] Message, bool[] Passed) DecodeEach(ReadOnlySpan<short> llrs)
    {
        var (message, passed) = (new byte[_messageBytes], new bool[Blocks]);
        for (int block = 0; block < Blocks; block++)
        {
            passed[block] = DecodeBlock(LdpcDecoder.OfThisThread, llrs, block, message);
        }

        return (message, passed);
    }

    /// <summary>Writes one block's part of the message, if its CRC and any tag hold.</summary>
    public bool DecodeBlock(LdpcDecoder decoder, ReadOnlySpan<short> llrs, int index, Span<byte> message)
    {
        Span<byte> block = stackalloc byte[PackedBits.BytesFor(_code.MessageBits)];
        bool passed = decoder.Decode(_code, llrs[(index * _code.SentBits)..], Iterations, block, static guess =>
            Crc32.HashToUInt32(guess[..^CrcBytes]) == BinaryPrimitives.ReadUInt32LittleEndian(guess[^CrcBytes..])
        );
        passed =
            passed
            && (_tagBytes == 0 || Cipher!.Open(FirstBlock + index, block[..BlockBytes], block.Slice(BlockBytes, _tagBytes)));
        if (passed)
        {
            Span<byte> part = message[Range(index)];
            block[..part.Length].CopyTo(part);
        }

        return passed;
    }

    private static (int Blocks, int BlockBytes) Segment(int messageBytes, long sectionBits, int tagBytes)
    {
        int longest = (LdpcCode.LongestMessage(8.0 * messageBytes / sectionBits) / 8) - CrcBytes - tagBytes;
        int blocks = (messageBytes + longest - 1) / longest;
        return (blocks, (messageBytes + blocks - 1) / blocks);
    }

    /// <summary>A block's part of the message.</summary>
    public Range Range(int block) =>
        Math.Min(_messageBytes, block * BlockBytes)..Math.Min(_messageBytes, (block + 1) * BlockBytes);
}
