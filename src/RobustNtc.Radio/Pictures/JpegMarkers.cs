using System.Buffers.Binary;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads the structure of a JPEG file (ITU-T T.81, annex B) without decoding it.</summary>
internal static class JpegMarkers
{
    // A marker is this byte and a code.
    private const byte Marker = 0xFF;
    private const byte StartOfImage = 0xD8;
    private const byte EndOfImage = 0xD9;
    private const byte StartOfScan = 0xDA;

    // The first frame of a Motion JPEG stream ends well within this.
    private const int MaxFrameBytes = 16 << 20;

    // Room between two frames for padding, or for the part header that a network camera sends.
    private const int MaxGapBytes = 256;

    /// <summary>
    /// Whether another JPEG follows the first. A photograph with a depth or gain map has further JPEGs too, but announces them in an
    /// MPF or an XMP segment.
    /// </summary>
    public static bool IsMotionJpeg(Stream file)
    {
        byte[] bytes = MediaSignature.ReadHead(file, MaxFrameBytes);
        List<Segment> segments = HeaderSegments(bytes);
        if (
            segments.Count == 0
            || segments.Any(s => s.Data.AsSpan().StartsWith("MPF\0"u8) || s.Data.AsSpan().StartsWith("http://ns.adobe.com/"u8))
        )
        {
            return false;
        }

        // The search starts after the segments, since one of them may hold a thumbnail with markers of its own.
        ReadOnlySpan<byte> scans = bytes.AsSpan(segments[^1].Data.Offset + segments[^1].Data.Count);
        int end = scans.IndexOf([Marker, EndOfImage]);
        return end >= 0 && scans[end..Math.Min(scans.Length, end + MaxGapBytes)].IndexOf([Marker, StartOfImage, Marker]) >= 0;
    }

    /// <summary>Names a sound kind of JPEG that common decoders lack, from its start-of-frame marker (table B.1). Null for others.</summary>
    public static string? RareKind(Stream file) =>
        HeaderSegments(MediaSignature.ReadHead(file, MaxFrameBytes))
            .Select(segment =>
                segment switch
                {
                    { Code: 0xC3 or 0xC7 or 0xCB or 0xCF } => "lossless JPEG",
                    { Code: 0xC5 or 0xC6 or 0xCD or 0xCE } => "hierarchical JPEG",
                    { Code: 0xC9 or 0xCA } => "JPEG with arithmetic coding",
                    { Code: 0xC1 or 0xC2, Data: [12, ..] } => "12-bit JPEG",
                    { Code: 0xF7 } => "JPEG-LS",
                    _ => null,
                }
            )
            .FirstOrDefault(kind => kind is not null);

    /// <summary>Those before the first scan. Each is a marker, a length of two bytes that counts itself, and data.</summary>
    private static List<Segment> HeaderSegments(byte[] bytes)
    {
        List<Segment> segments = [];
        int at = 2;
        while (bytes.AsSpan(at) is [Marker, not StartOfScan and var code, _, _, ..])
        {
            int length = BinaryPrimitives.ReadUInt16BigEndian(bytes.AsSpan(at + 2));
            int count = Math.Clamp(length - 2, 0, bytes.Length - at - 4);
            segments.Add(new Segment(code, new ArraySegment<byte>(bytes, at + 4, count)));
            at += 4 + count;
        }

        return segments;
    }

    private sealed record Segment(byte Code, ArraySegment<byte> Data);
}
