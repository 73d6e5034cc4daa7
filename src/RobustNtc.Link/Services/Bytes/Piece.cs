using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>A part of a datagram, as a message of bytes holds it.</summary>
/// <param name="Number">The datagram's.</param>
/// <param name="Length">The whole datagram's.</param>
internal sealed record Piece(uint Number, int Length, int Offset, ReadOnlyMemory<byte> Bytes)
{
    /// <summary>The most that a piece takes beside its bytes.</summary>
    public const int MaxOverhead = 14;

    public int End => Offset + Bytes.Length;

    /// <summary>Each piece is four numbers, 7-bit-encoded, and its bytes. The first is the step from the datagram of the piece before.</summary>
    public static byte[] Write(IEnumerable<Piece> pieces)
    {
        using var message = new MemoryStream();
        using var writer = new BinaryWriter(message);
        uint last = 0;
        foreach (Piece piece in pieces)
        {
            Array.ForEach(
                [(int)(piece.Number - last), piece.Length, piece.Offset, piece.Length - piece.End],
                writer.Write7BitEncodedInt
            );
            writer.Write(piece.Bytes.Span);
            last = piece.Number;
        }

        return message.ToArray();
    }

    /// <summary>The pieces of a message, up to the first that makes no sense.</summary>
    public static List<Piece> Read(BytesHeader header, byte[] message)
    {
        List<Piece> pieces = [];
        using var stream = new MemoryStream(message);
        using var reader = new BinaryReader(stream);
        try
        {
            while (stream.Position < message.Length && Next() is { } piece)
            {
                pieces.Add(piece);
            }
        }
        catch (Exception e) when (e is EndOfStreamException or FormatException)
        {
            // The rest is not a piece.
        }

        return pieces;

        Piece? Next()
        {
            long number,
                length,
                offset,
                count;
            if (header is Format2BytesHeader old)
            {
                (number, length, offset) = (old.Oldest + pieces.Count, reader.ReadUInt16(), pieces.Count == 0 ? old.Offset : 0);
                count = Math.Min(length - offset, message.Length - stream.Position);
            }
            else
            {
                number = (pieces is [.., var last] ? last.Number : 0) + (uint)reader.Read7BitEncodedInt();
                (length, offset) = ((uint)reader.Read7BitEncodedInt(), (uint)reader.Read7BitEncodedInt());
                count = length - offset - (uint)reader.Read7BitEncodedInt();
            }

            return length <= ushort.MaxValue && count >= 0 && count <= message.Length - stream.Position
                ? new Piece((uint)number, (int)length, (int)offset, reader.ReadBytes((int)count))
                : null;
        }
    }
}
