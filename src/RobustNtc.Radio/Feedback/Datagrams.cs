using System.IO.Hashing;
using System.Runtime.InteropServices;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Feedback;

/// <summary>The transmitter's answer to a report, from which the receiver learns its clock. Times are ticks of 100 ns.</summary>
/// <param name="Asked">The report's own time, by the receiver's clock.</param>
/// <param name="Answered">By the transmitter's clock.</param>
/// <param name="Sequence">The picture reported on, or −1.</param>
/// <param name="Due">When that picture was due, by the transmitter's clock.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Echo(long Asked, long Answered, long Sequence, long Due);

/// <summary>
/// The two feedback datagrams. Each is a tag with a version, little-endian fields and a CRC-32; anything else parses as null.
/// </summary>
internal static class Datagrams
{
    public const int LongestBytes = 2048;

    private static ReadOnlySpan<byte> ReportTag => "RNTCr\u0001"u8;

    private static ReadOnlySpan<byte> EchoTag => "RNTCe\u0001"u8;

    public static byte[] Write(ChannelReport report, TimeSpan now) =>
        Seal([
            .. ReportTag,
            .. MemoryMarshal.AsBytes<long>([now.Ticks, report.Sequence ?? -1L]),
            .. BitConverter.GetBytes((ushort)Math.Min(ushort.MaxValue, Math.Round(10 * report.DopplerHz))),
            .. MemoryMarshal.AsBytes<short>(Array.ConvertAll(report.Snr, snr => (short)Math.Round(100 * ReportFile.ToDb(snr)))),
        ]);

    public static byte[] Write(Echo echo) => Seal([.. EchoTag, .. MemoryMarshal.AsBytes<Echo>([echo])]);

    public static (ChannelReport Report, long Asked)? ReadReport(ReadOnlySpan<byte> datagram, Grid grid)
    {
        if (Open(datagram, ReportTag, 18 + (2 * grid.Used)) is not { } body)
        {
            return null;
        }

        double[] decibels = Array.ConvertAll(
            MemoryMarshal.Cast<byte, short>(body.AsSpan(18)).ToArray(),
            hundredths => hundredths / 100.0
        );
        long sequence = BitConverter.ToInt64(body, 8);
        return decibels.All(db => db is >= ReportFile.LowestDb and <= ReportFile.HighestDb)
            ? (
                new ChannelReport(grid, Array.ConvertAll(decibels, db => Math.Pow(10, db / 10)))
                {
                    Sequence = sequence < 0 ? null : (uint)sequence,
                    DopplerHz = BitConverter.ToUInt16(body, 16) / 10.0,
                },
                BitConverter.ToInt64(body)
            )
            : null;
    }

    public static Echo? ReadEcho(ReadOnlySpan<byte> datagram) =>
        Open(datagram, EchoTag, 32) is { } body
        && MemoryMarshal.Read<Echo>(body) is var echo
        && (ulong)(echo.Asked | echo.Answered | echo.Due) < 1UL << 56
            ? echo
            : null;

    private static byte[] Seal(byte[] contents) => [.. contents, .. Crc32.Hash(contents)];

    private static byte[]? Open(ReadOnlySpan<byte> datagram, ReadOnlySpan<byte> tag, int bodyBytes) =>
        datagram.Length == tag.Length + bodyBytes + 4 && datagram.StartsWith(tag) && datagram.EndsWith(Crc32.Hash(datagram[..^4]))
            ? datagram[tag.Length..^4].ToArray()
            : null;
}
