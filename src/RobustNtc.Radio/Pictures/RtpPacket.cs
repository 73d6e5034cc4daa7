using System.Buffers.Binary;

namespace RobustNtc.Radio.Pictures;

/// <summary>One packet of RTP, as in RFC 3550, section 5.1.</summary>
/// <param name="Marker">In video, it is set on the last packet of a frame.</param>
/// <param name="Source">The SSRC, which a sender draws anew when it restarts.</param>
internal sealed record RtpPacket(int PayloadType, bool Marker, ushort Sequence, uint Source, ReadOnlyMemory<byte> Payload)
{
    private const int FixedHeaderBytes = 12;

    /// <summary>Whether a datagram begins as both RTP and RTCP do.</summary>
    public static bool HasVersion2(ReadOnlySpan<byte> datagram) => datagram is [>= 0x80 and < 0xC0, ..];

    /// <summary>Null for RTCP that shares the port (RFC 5761), and for whatever else is no packet with a payload.</summary>
    public static RtpPacket? Parse(byte[] datagram)
    {
        if (!HasVersion2(datagram) || datagram.Length <= FixedHeaderBytes || datagram[1] is >= 192 and <= 223)
        {
            return null;
        }

        bool hasPadding = (datagram[0] & 0x20) != 0,
            hasExtension = (datagram[0] & 0x10) != 0;
        int start = FixedHeaderBytes + (4 * (datagram[0] & 0x0F)),
            end = datagram.Length - (hasPadding ? datagram[^1] : 0);
        if (hasExtension)
        {
            start += 4 + (start + 4 > end ? 0 : 4 * BinaryPrimitives.ReadUInt16BigEndian(datagram.AsSpan(start + 2)));
        }

        return start >= end
            ? null
            : new RtpPacket(
                datagram[1] & 0x7F,
                Marker: datagram[1] >= 0x80,
                BinaryPrimitives.ReadUInt16BigEndian(datagram.AsSpan(2)),
                BinaryPrimitives.ReadUInt32BigEndian(datagram.AsSpan(8)),
                datagram.AsMemory(start..end)
            );
    }
}
