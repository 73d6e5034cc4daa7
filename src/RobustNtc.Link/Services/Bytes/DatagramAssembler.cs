using System.Buffers.Binary;
using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>Puts one sender's datagrams together from their pieces, in order. See <see cref="BytesHeader"/>.</summary>
internal sealed class DatagramAssembler
{
    // The datagram that a burst ended inside.
    private (long Number, byte[] Bytes, int Filled)? _open;

    /// <summary>The datagrams that a burst's message completes.</summary>
    public List<Datagram> Add(BytesHeader header, ReadOnlySpan<byte> message)
    {
        List<Datagram> whole = [];
        for (int piece = 0; piece < header.Pieces && message.Length >= BytesHeader.LengthBytes; piece++)
        {
            long number = (long)header.Sequence + piece;
            int offset = piece == 0 ? header.Offset : 0;
            int length = BinaryPrimitives.ReadUInt16LittleEndian(message);
            message = message[BytesHeader.LengthBytes..];
            int taken = Math.Clamp(length - offset, 0, message.Length);
            if (offset == 0)
            {
                _open = (number, new byte[length], 0);
            }

            // Otherwise an earlier piece was lost, and the datagram with it.
            if (_open is var (openNumber, bytes, filled) && openNumber == number && filled == offset && bytes.Length == length)
            {
                message[..taken].CopyTo(bytes.AsSpan(offset));
                _open = (number, bytes, offset + taken);
                if (offset + taken == length)
                {
                    whole.Add(new Datagram((uint)number, bytes));
                    _open = null;
                }
            }

            message = message[taken..];
        }

        return whole;
    }
}
