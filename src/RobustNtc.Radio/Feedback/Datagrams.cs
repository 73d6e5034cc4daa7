using System.IO.Hashing;
using System.Runtime.InteropServices;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Feedback;

/// <summary>A channel report as it comes off the network.</summary>
/// <param name="SentTicks">When the receiver sent it, in ticks of 100 ns by the receiver's clock.</param>
internal sealed record ReportDatagram(ChannelReport Report, long SentTicks);

/// <summary>The transmitter's answer to a report, from which the receiver learns its clock. Times are ticks of 100 ns.</summary>
/// <param name="ReportSent">The report's own time, by the receiver's clock.</param>
/// <param name="Answered">By the transmitter's clock.</param>
/// <param name="Sequence">The picture that was reported on, or −1.</param>
/// <param name="Due">When that picture was due, by the transmitter's clock.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ClockReply(long ReportSent, long Answered, long Sequence, long Due);

/// <summary>The UDP datagrams of the feedback path. Each is a tag with a version, little-endian fields and a CRC-32.</summary>
/// <remarks>
/// A report's fields are its time and the picture's sequence number or −1 (64 bits each), the Doppler shift in tenths of a hertz
/// (16 bits), and each used subcarrier's SNR in hundredths of a decibel (16 bits each). Version 2 is sent only when
/// two antennas give it more to say: the body's gain in hundredths of a decibel (16 bits), and then for each subcarrier, or for none,
/// a <see cref="StokesCode"/>. A reply's fields are those of <see cref="ClockReply"/>.
/// </remarks>
internal static class Datagrams
{
    /// <summary>Room for a report on the widest grid.</summary>
    public const int MaxBytes = 2304;

    private const int SequenceOffset = 8;
    private const int DopplerOffset = 16;
    private const int SnrOffset = 18;
    private const int CrcBytes = 4;

    // 228 years. Sums and differences of smaller times cannot overflow.
    private const long MaxTicks = 1L << 56;

    private static ReadOnlySpan<byte> ReportTag => "RNTCr\u0001"u8;

    private static ReadOnlySpan<byte> AntennaReportTag => "RNTCr\u0002"u8;

    private static ReadOnlySpan<byte> ReplyTag => "RNTCe\u0001"u8;

    private static ReadOnlySpan<byte> AcknowledgementTag => "RNTCa\u0001"u8;

    public static byte[] Write(ChannelReport report, TimeSpan now)
    {
        byte[] fields =
        [
            .. MemoryMarshal.AsBytes<long>([now.Ticks, report.Sequence ?? -1L]),
            .. BitConverter.GetBytes((ushort)Math.Min(ushort.MaxValue, Math.Round(10 * report.DopplerHz))),
            .. MemoryMarshal.AsBytes<short>(Array.ConvertAll(report.Snr, snr => (short)Math.Round(100 * ReportFile.ToDb(snr)))),
        ];
        return report is { Stokes: null, BodyGainDb: 0 }
            ? WithCrc([.. ReportTag, .. fields])
            : WithCrc([
                .. AntennaReportTag,
                .. fields,
                .. BitConverter.GetBytes((ushort)Math.Round(100 * Math.Min(ReportFile.HighestGainDb, report.BodyGainDb))),
                .. (report.Stokes ?? []).SelectMany(StokesCode.Write),
            ]);
    }

    public static byte[] Write(ClockReply reply) => WithCrc([.. ReplyTag, .. MemoryMarshal.AsBytes<ClockReply>([reply])]);

    public static byte[] Write(Acknowledgement message) =>
        WithCrc([
            .. AcknowledgementTag,
            .. MemoryMarshal.AsBytes<long>([message.RunId, message.Heard, message.Intact ?? -1L, message.Adrift ? 1 : 0]),
        ]);

    /// <summary>Null for anything but a sound acknowledgement.</summary>
    public static Acknowledgement? ReadAcknowledgement(ReadOnlySpan<byte> datagram) =>
        Fields(datagram, AcknowledgementTag) is { Length: 4 * sizeof(long) } fields
        && MemoryMarshal.Cast<byte, long>(fields)
            is [
                >= 0
                and <= ushort.MaxValue
                and var run,
                >= 0
                and <= uint.MaxValue
                and var heard,
                >= -1
                and <= uint.MaxValue
                and var intact,
                (0 or 1)
                and var adrift,
            ]
            ? new Acknowledgement((int)run, (uint)heard, intact < 0 ? null : (uint)intact, adrift == 1)
            : null;

    /// <summary>A report for whichever grid has as many subcarriers as it has SNRs; null for anything else.</summary>
    public static ReportDatagram? ReadReport(ReadOnlySpan<byte> datagram)
    {
        bool hasAntennas = datagram.StartsWith(AntennaReportTag);
        byte[] fields = Fields(datagram, hasAntennas ? AntennaReportTag : ReportTag);
        int Rest(Grid grid) => fields.Length - SnrOffset - (sizeof(short) * grid.Used) - (hasAntennas ? sizeof(ushort) : 0);
        if (
            Grid.Air.FirstOrDefault(grid => Rest(grid) == 0 || (hasAntennas && Rest(grid) == StokesCode.Bytes * grid.Used))
            is not { } grid
        )
        {
            return null;
        }

        short[] hundredths = MemoryMarshal.Cast<byte, short>(fields.AsSpan(SnrOffset))[..grid.Used].ToArray();
        double gainDb = hasAntennas ? BitConverter.ToUInt16(fields, SnrOffset + (sizeof(short) * grid.Used)) / 100.0 : 0;
        double[] decibels = Array.ConvertAll(hundredths, value => value / 100.0);
        if (!decibels.All(ReportFile.IsInRange) || gainDb > ReportFile.HighestGainDb)
        {
            return null;
        }

        long sequence = BitConverter.ToInt64(fields, SequenceOffset);
        var report = new ChannelReport(grid, Array.ConvertAll(decibels, db => Math.Pow(10, db / 10)))
        {
            Sequence = sequence < 0 ? null : (uint)sequence,
            DopplerHz = BitConverter.ToUInt16(fields, DopplerOffset) / 10.0,
            BodyGainDb = gainDb,
            Stokes = Rest(grid) == 0 ? null : [.. fields[^Rest(grid)..].Chunk(StokesCode.Bytes).Select(StokesCode.Read)],
        };
        return new ReportDatagram(report, BitConverter.ToInt64(fields));
    }

    /// <summary>Null for anything but a sound reply.</summary>
    public static ClockReply? ReadReply(ReadOnlySpan<byte> datagram)
    {
        byte[] fields = Fields(datagram, ReplyTag);
        if (fields.Length != Marshal.SizeOf<ClockReply>())
        {
            return null;
        }

        var reply = MemoryMarshal.Read<ClockReply>(fields);
        long[] times = [reply.ReportSent, reply.Answered, reply.Due];
        return times.All(ticks => ticks is >= 0 and < MaxTicks) ? reply : null;
    }

    private static byte[] WithCrc(byte[] contents) => [.. contents, .. Crc32.Hash(contents)];

    /// <summary>What lies between the tag and the CRC; empty if either is wrong.</summary>
    private static byte[] Fields(ReadOnlySpan<byte> datagram, ReadOnlySpan<byte> tag)
    {
        bool intact =
            datagram.Length >= tag.Length + CrcBytes
            && datagram.StartsWith(tag)
            && datagram.EndsWith(Crc32.Hash(datagram[..^CrcBytes]));
        return intact ? datagram[tag.Length..^CrcBytes].ToArray() : [];
    }
}
