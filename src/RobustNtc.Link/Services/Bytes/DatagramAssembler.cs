using System.Collections;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>Puts datagrams together from their pieces, which may come in any order and more than once.</summary>
internal sealed class DatagramAssembler
{
    // The oldest is given up past so many. They take 17 MB at most.
    private const int MaxOpen = 256;

    private readonly OrderedDictionary<uint, Open> _open = [];

    /// <summary>The datagram that a piece completes, if it does.</summary>
    public Datagram? Add(Piece piece)
    {
        if (piece.Bytes.Length == piece.Length)
        {
            _open.Remove(piece.Number);
            return new Datagram(piece.Number, piece.Bytes);
        }

        if (!_open.TryGetValue(piece.Number, out Open? open) || open.Bytes.Length != piece.Length)
        {
            open = _open[piece.Number] = new Open(new byte[piece.Length], new BitArray(piece.Length));
        }

        piece.Bytes.CopyTo(open.Bytes.AsMemory(piece.Offset));
        for (int at = piece.Offset; at < piece.End; at++)
        {
            open.Filled[at] = true;
        }

        if (open.Filled.HasAllSet())
        {
            _open.Remove(piece.Number);
            return new Datagram(piece.Number, open.Bytes);
        }

        if (_open.Count > MaxOpen)
        {
            _open.RemoveAt(0);
        }

        return null;
    }

    private sealed record Open(byte[] Bytes, BitArray Filled);
}
