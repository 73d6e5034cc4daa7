using System.Buffers;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Radio;

/// <summary>RTP's packets, laid out by hand from RFC 3550, 6184 and 7798.</summary>
public class RtpTests
{
    private const string Start = "00000001",
        Sps = "6742C01E",
        Vps = "40010C01FFFF";

    private readonly ArrayBufferWriter<byte> _bytes = new();
    private readonly RtpDepacketiser _rtp;

    public RtpTests() => _rtp = new(_bytes);

    private string Output => Convert.ToHexString(_bytes.WrittenSpan);

    [Theory]
    [InlineData($"41FF 67FF0000 780004{Sps}000268BB 7C8511 7C0522 7C4533", $"{Start}{Sps}{Start}68BB{Start}65112233{Start}09F0")]
    [InlineData(
        $"0201FF 4001AA 60010006{Vps}00034201BB 62019311 62015322",
        $"{Start}{Vps}{Start}4201BB{Start}26011122{Start}460150"
    )]
    public void A_stream_begins_at_its_parameter_sets_and_each_frame_is_closed(string payloads, string annexB)
    {
        string[] each = payloads.Split(' ');
        foreach (var (index, payload) in each.Index())
        {
            Add(65_534 + index, payload, marker: index == each.Length - 1);
        }

        Assert.Equal(annexB, Output);
    }

    [Fact]
    public void Packets_are_put_in_order_and_repeats_and_other_sources_are_left_out()
    {
        Add(7, Sps);
        Add(9, "4109");
        Add(8, "41EE", source: 2);
        Add(8, "4108");
        Add(8, "4108");
        Assert.Equal(($"{Start}{Sps}{Start}4108{Start}4109", 0), (Output, _rtp.LostPackets));
    }

    [Fact]
    public void A_lost_fragment_costs_the_rest_of_its_unit()
    {
        Add(0, Sps);
        Add(1, "7C8511");
        Enumerable.Range(3, 20).ToList().ForEach(number => Add(number, "7C05EE"));
        Add(23, "4122");
        Assert.Equal(($"{Start}{Sps}{Start}6511{Start}4122", 1), (Output, _rtp.LostPackets));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_sender_that_restarts_is_followed_unless_its_codec_changes(uint source)
    {
        Add(5000, Sps);
        Add(0, Sps + "BB", source: source);
        Assert.Equal($"{Start}{Sps}{Start}{Sps}BB", Output);
        Assert.Throws<InvalidDataException>(() => Add(0, Vps, source: 3));
    }

    [Fact]
    public void Contributors_an_extension_and_padding_are_no_payload_and_RTCP_is_no_packet()
    {
        var packet = RtpPacket.Parse(Convert.FromHexString("B1A10102000000000000000711111111BEDE0001222222224748000003"));
        Assert.Equal(
            (33, true, 0x102, 7u, "4748"),
            (packet.PayloadType, packet.Marker, packet.Sequence, packet.Source, Convert.ToHexString(packet.Payload.Span))
        );
        Assert.Null(RtpPacket.Parse(Convert.FromHexString("80C80006000000070000000000000000")));
    }

    [Fact]
    public void Damaged_packets_are_no_error()
    {
        Add(0, Sps, source: 0);
        var random = new Random(1);
        byte[] kinds = [0x67, 0x78, 0x7C, 0x60, 0x62, 0, 1, 2];
        for (int number = 0; number < 50_000; number++)
        {
            byte[] datagram =
            [
                (byte)(0x80 | (number % 5 == 0 ? random.Next(64) : 0)),
                96,
                (byte)(number >> 8),
                (byte)number,
                .. new byte[8],
                .. random.GetItems(kinds, random.Next(12)),
            ];
            if (RtpPacket.Parse(datagram) is { } packet)
            {
                _rtp.Add(packet);
            }
        }

        Assert.NotEqual(0, _rtp.LostPackets);
        Assert.StartsWith(Start, Output);
    }

    private void Add(int number, string payload, bool marker = false, uint source = 1) =>
        _rtp.Add(new RtpPacket(96, marker, (ushort)number, source, Convert.FromHexString(payload)));
}
