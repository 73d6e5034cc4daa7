using System.Buffers.Binary;

namespace RobustNtc.Link.Ends.UserPayloads;

/// <summary>Puts one sender's datagrams together from their pieces, in order. See <see cref="DataHeader"/>.</summary>
internal sealed class DatagramAssembler
{
    private DataHeader? _last;

    // One past the number of the last datagram that is known to have been sent.
    private long _end;

    // The datagram that a burst ended inside.
    private (long Number, byte[] Bytes, int Filled)? _open;

    /// <summary>Takes note of a burst, and returns how many datagrams it shows to have been sent that were not known before.</summary>
    /// <remarks>A file's count is known from any one burst. A stream is counted from the first that is heard.</remarks>
    public long Announce(DataHeader header)
    {
        bool startsAnew = _last is not { } last || (header.First, header.Offset).CompareTo((last.First, last.Offset)) <= 0;
        if (startsAnew)
        {
            _end = header.Total > 0 ? 0 : header.First;
            _open = null;
        }

        _last = header;
        long known = _end;
        _end = Math.Max(Math.Max(_end, header.Total), (long)header.First + header.Pieces);
        return _end - known;
    }

    /// <summary>The datagrams that a burst's message completes.</summary>
    public List<byte[]> Add(DataHeader header, ReadOnlySpan<byte> message)
    {
        List<byte[]> whole = [];
        for (int piece = 0; piece < header.Pieces && message.Length >= DataHeader.LengthBytes; piece++)
        {
            long number = (long)header.First + piece;
            int offset = piece == 0 ? header.Offset : 0;
            int length = BinaryPrimitives.ReadUInt16LittleEndian(message);
            message = message[DataHeader.LengthBytes..];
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
                    whole.Add(bytes);
                    _open = null;
                }
            }

            message = message[taken..];
        }

        return whole;
    }
}
