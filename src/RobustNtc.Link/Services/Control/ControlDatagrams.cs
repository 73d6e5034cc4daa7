using System.IO.Hashing;
using System.Runtime.InteropServices;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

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

/// <summary>The messages of the return path. Each is a tag with a version, little-endian fields and a CRC-32.</summary>
/// <remarks>docs/air-format-link.md gives the fields. The earlier versions of a report do not name their sender, and are still read.</remarks>
internal static class ControlDatagrams
{
    /// <summary>Room for a report on the widest grid.</summary>
    public const int MaxBytes = 2304 + SealedDatagrams.OverheadBytes;

    // A link's identity, and a run's or −1.
    private const int SenderBytes = 1 + sizeof(int);

    private const int SequenceOffset = 8;
    private const int DopplerOffset = 16;
    private const int SnrOffset = 18;
    private const int CrcBytes = 4;

    // 228 years. Sums and differences of smaller times cannot overflow.
    private const long MaxTicks = 1L << 56;

    private static ReadOnlySpan<byte> ReportTag => "RNTCr"u8;

    private static ReadOnlySpan<byte> AcknowledgementTag => "RNTCa"u8;

    private static ReadOnlySpan<byte> ReplyTag => "RNTCe"u8;

    /// <param name="message">A report or an acknowledgement that says whom it is about.</param>
    /// <param name="now">By the receiver's clock.</param>
    public static byte[] Write(ControlMessage message, TimeSpan now)
    {
        var (link, run) = message.About!.Value;
        byte[] sender = [(byte)link, .. BitConverter.GetBytes(run ?? -1)];
        return message switch
        {
            ChannelReport report => WithCrc([
                .. ReportTag,
                3,
                .. sender,
                .. MemoryMarshal.AsBytes<long>([now.Ticks, report.Sequence ?? -1L]),
                .. BitConverter.GetBytes((ushort)Math.Min(ushort.MaxValue, Math.Round(10 * report.DopplerHz))),
                .. MemoryMarshal.AsBytes<short>(
                    Array.ConvertAll(report.Snr, snr => (short)Math.Round(100 * ChannelReport.ToDb(snr)))
                ),
                .. BitConverter.GetBytes((ushort)Math.Round(100 * Math.Min(ChannelReport.HighestGainDb, report.BodyGainDb))),
                .. (report.Stokes ?? []).SelectMany(StokesCode.Write),
            ]),
            Acknowledgement frame => WithCrc([
                .. AcknowledgementTag,
                2,
                .. sender,
                .. MemoryMarshal.AsBytes<long>([frame.Heard, frame.Intact ?? -1L, frame.NeedsIntraFrame ? 1 : 0]),
            ]),
            _ => throw new ArgumentOutOfRangeException(nameof(message)),
        };
    }

    public static byte[] Write(ClockReply reply) => WithCrc([.. ReplyTag, 1, .. MemoryMarshal.AsBytes<ClockReply>([reply])]);

    /// <summary>Null for anything but a sound acknowledgement.</summary>
    /// <param name="link">Taken as that of version 1, which names only the run.</param>
    public static Acknowledgement? ReadAcknowledgement(ReadOnlySpan<byte> datagram, int link)
    {
        const int FrameBytes = 3 * sizeof(long);
        var (version, fields) = Fields(datagram, AcknowledgementTag);
        SenderId? sender = (version, fields.Length - FrameBytes) switch
        {
            (1, sizeof(long)) => new SenderId(link, BitConverter.ToInt32(fields)),
            (2, SenderBytes) => ReadSender(fields),
            _ => null,
        };
        return
            sender is not null
            && MemoryMarshal.Cast<byte, long>(fields.AsSpan(^FrameBytes))
                is [
                    >= 0
                    and <= uint.MaxValue
                    and var heard,
                    >= -1
                    and <= uint.MaxValue
                    and var intact,
                    (0 or 1)
                    and var needsIntra,
                ]
            ? new Acknowledgement((uint)heard, intact < 0 ? null : (uint)intact, needsIntra == 1) { About = sender }
            : null;
    }

    /// <summary>A report for whichever grid has as many subcarriers as it has SNRs; null for anything else.</summary>
    public static ReportDatagram? ReadReport(ReadOnlySpan<byte> datagram)
    {
        var (version, fields) = Fields(datagram, ReportTag);
        if (version is < 1 or > 3 || fields.Length < SenderBytes)
        {
            return null;
        }

        SenderId? sender = version == 3 ? ReadSender(fields) : null;
        fields = version == 3 ? fields[SenderBytes..] : fields;
        bool hasAntennas = version > 1;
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
        if (!decibels.All(ChannelReport.IsInRange) || gainDb > ChannelReport.HighestGainDb)
        {
            return null;
        }

        long sequence = BitConverter.ToInt64(fields, SequenceOffset);
        var report = new ChannelReport(grid, Array.ConvertAll(decibels, db => Math.Pow(10, db / 10)))
        {
            About = sender,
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
        var (version, fields) = Fields(datagram, ReplyTag);
        if (version != 1 || fields.Length != Marshal.SizeOf<ClockReply>())
        {
            return null;
        }

        var reply = MemoryMarshal.Read<ClockReply>(fields);
        long[] times = [reply.ReportSent, reply.Answered, reply.Due];
        return times.All(ticks => ticks is >= 0 and < MaxTicks) ? reply : null;
    }

    private static byte[] WithCrc(byte[] contents) => [.. contents, .. Crc32.Hash(contents)];

    private static SenderId ReadSender(byte[] fields) =>
        new(fields[0], BitConverter.ToInt32(fields, 1) is >= 0 and var run ? run : null);

    /// <summary>What lies between the tag and the CRC. The version is 0 if either is wrong.</summary>
    private static (int Version, byte[] Fields) Fields(ReadOnlySpan<byte> datagram, ReadOnlySpan<byte> tag)
    {
        bool intact =
            datagram.Length > tag.Length + CrcBytes
            && datagram.StartsWith(tag)
            && datagram.EndsWith(Crc32.Hash(datagram[..^CrcBytes]));
        return intact ? (datagram[tag.Length], datagram[(tag.Length + 1)..^CrcBytes].ToArray()) : (0, []);
    }
}
