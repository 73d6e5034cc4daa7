using System.Security.Cryptography;

namespace RobustNtc.Link.Framing;

/// <summary>Tells one file from another, whichever run sends it.</summary>
/// <param name="Digest">The first ten bytes of its SHA-256, in hexadecimal. Format 2 has none, and names the sender in its place.</param>
/// <param name="Length">In bytes. Null in format 2.</param>
internal sealed record FileId(int Datagrams, string Digest, int? Length)
{
    /// <summary>Of every datagram of a file but the last.</summary>
    public const int DatagramBytes = 1024;

    public const int MaxBytes = 256 << 20,
        DigestBytes = 10;

    public static FileId Of(ReadOnlySpan<byte> contents) => Of(contents.Length, SHA256.HashData(contents));

    public static FileId Of(int length, ReadOnlySpan<byte> sha256) =>
        new((int)((length + (DatagramBytes - 1L)) / DatagramBytes), Convert.ToHexString(sha256[..DigestBytes]), length);
}
