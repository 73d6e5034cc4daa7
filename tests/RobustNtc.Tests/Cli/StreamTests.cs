using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Cli;

/// <summary>Streams from cameras and to players, with ffmpeg as both, on loopback.</summary>
public class StreamTests : Tool
{
    private const string H264 = "libx264 -preset ultrafast -tune zerolatency",
        H265 = "libx265 -preset ultrafast -tune zerolatency -x265-params log-level=none";

    [SkippableTheory]
    [InlineData("udp://127.0.0.1:PORT", H264)]
    [InlineData("rtp://127.0.0.1:PORT", H265)]
    [InlineData("camera.sdp", H265)]
    public async Task RTP_crosses_the_link_to_players_that_join_late(string input, string encoder)
    {
        NeedFfmpeg();
        var (from, ts, rtp) = (FreePortPair(), FreePortPair(), FreePortPair());
        Describe("camera.sdp", from, "H265");
        Describe("player.sdp", rtp, "H264");
        using var camera = Process.Start(
            "ffmpeg",
            $"-nostdin -v quiet -re -loop 1 -framerate 30 -t 100 -i {At("card.png")} -pix_fmt yuv420p -c:v {encoder} -crf 12 -g 5 -sdp_file {At("unused")} -f rtp rtp://127.0.0.1:{from}?pkt_size=400"
        );
        try
        {
            using var first = new UdpClient(new IPEndPoint(IPAddress.Loopback, ts));
            string source = input == "camera.sdp" ? At(input) : input.Replace("PORT", $"{from}");
            using var link = new Running([
                "loopback",
                source,
                "--snr",
                "30",
                "--out",
                $"udp://127.0.0.1:{ts}",
                "--out",
                $"rtp://127.0.0.1:{rtp}",
            ]);
            link.Until(() => first.Available > 0);
            first.Close();
            const string Player = "timeout 60 ffmpeg -nostdin -v error -analyzeduration 700000 -localaddr 127.0.0.1";
            Outcome[] players = await Task.WhenAll(
                Task.Run(() => Shell($"{Player} -i udp://127.0.0.1:{ts} -frames:v 3 -update 1 ts.png")),
                Task.Run(() => Shell($"{Player} -protocol_whitelist file,rtp,udp -i player.sdp -frames:v 3 -update 1 rtp.png"))
            );
            link.Stop();
            Assert.All(players, player => player.Finished());
            Assert.All(["ts.png", "rtp.png"], name => Assert.InRange(PsnrOf(name), 24, 60));
        }
        finally
        {
            camera.Kill();
        }
    }

    [Theory]
    [InlineData("--out udp://127.0.0.1", "cannot write to the address udp://127.0.0.1: give udp://HOST:PORT")]
    [InlineData("--out rtp://127.0.0.1:65536", "a port from 1 to 65535")]
    [InlineData("--out rtp://0.0.0.0:5600", "name the player's host")]
    [InlineData("--out udp://127.0.0.1:5600?ttl=1", "it takes no options")]
    [InlineData("--out ~x.ts --out ~./x.ts", "give two different outputs")]
    [InlineData("--out ~a --out ~b", "at most one folder")]
    [InlineData("--out ~a.ts --out ~b.ts --out ~c.ts", "--out")]
    [InlineData("~card.png --out udp://127.0.0.1:5600 --out ~card.png", "is an input")]
    [InlineData("rtp://127.0.0.1", "give udp://HOST:PORT")]
    [InlineData("udp://127.0.0.1:5600?sources=127.0.0.2 --reconnect", "the option sources=127.0.0.2 is not supported")]
    [InlineData("gopher://127.0.0.1:1 --reconnect", "gopher:// is not supported")]
    [InlineData("~missing.sdp --reconnect", "missing.sdp: no such file")]
    public void What_cannot_be_served_is_refused(string arguments, string message) =>
        Run($"loopback {arguments}").Refused(2, message);

    [Fact]
    public void A_port_that_is_taken_is_named()
    {
        using var holder = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        Run($"loopback rtp://{holder.Client.LocalEndPoint}").Refused(2, "cannot listen there");
    }

    [Theory]
    [InlineData("ffconcat version 1.0\nfile card.png", "it describes no video")]
    [InlineData("v=0\nm=video 0 RTP/AVP 96", "needs a port")]
    [InlineData("v=0\nm=video 5004 RTP/SAVP 96", "plain RTP")]
    public void A_description_with_no_video_in_plain_RTP_is_refused(string text, string message)
    {
        File.WriteAllText(At("x.sdp"), text);
        Run("loopback ~x.sdp").Refused(2, message);
    }

    [Theory]
    [InlineData("camera.invalid", "0.0.0.0")]
    [InlineData("192.0.2.7", "0.0.0.0")]
    [InlineData("127.0.0.1", "127.0.0.1")]
    [InlineData("239.1.2.3/16", "239.1.2.3")]
    public void Only_the_port_and_the_format_of_a_description_reach_ffmpeg(string stated, string used)
    {
        string[] lines =
        [
            "v=0",
            $"c=IN IP4 {stated}",
            "a=control:file:///etc/hostname",
            "m=audio 6000 RTP/AVP 0",
            "m=video 5004 RTP/AVP 96",
            "a=control:rtsp://other.invalid/track",
            "a=source-filter: incl IN IP4 * other.invalid",
            "a=rtpmap:96 H264/90000",
            "a=fmtp:96 packetization-mode=1",
            "m=video 7000 RTP/AVP 97",
            "a=rtpmap:97 H265/90000",
        ];
        File.WriteAllText(At("x.sdp"), string.Join("\r\n", lines), System.Text.Encoding.Unicode);
        Assert.Equal(
            $"v=0\nc=IN IP4 {used}\nm=video 5004 RTP/AVP 96\na=rtpmap:96 H264/90000\na=fmtp:96 packetization-mode=1\n",
            SdpFile.Read(At("x.sdp")).Text
        );
    }

    [Fact]
    public async Task An_absent_player_holds_up_neither_the_link_nor_the_recording()
    {
        MakePipes("player");
        using var link = new Running([
            "loopback",
            At("card.png"),
            "--frames",
            "9999",
            "--fps",
            "50",
            "--out",
            At("player"),
            "--out",
            At("got"),
        ]);
        link.Until(() => link.Count("is slow or absent") == 1 && Directory.GetFiles(At("got")).Length > 30);
        Task watching = Task.Run(() => Shell("cat player > seen"));
        link.Until(() => new FileInfo(At("seen")) is { Exists: true, Length: > 0 });
        link.Stop();
        await watching;
    }

    [Fact]
    public void A_line_of_status_sums_up_its_own_ten_seconds()
    {
        long datagrams = 7;
        string[] away = [];
        var status = new StatusLine(
            LinkEnds.Receiver,
            TimeSpan.FromSeconds(1),
            () => [("rows", 0), ("datagrams", datagrams)],
            () => away
        );
        status.Add(
            new PictureResult
            {
                Name = "a",
                SnrDb = 10,
                LatencyMs = 40,
            }
        );
        status.Add(
            new PictureResult
            {
                Name = "b",
                SnrDb = 13,
                Reason = "it faded",
            }
        );
        Assert.Null(status.Take(TimeSpan.FromSeconds(10.9)));
        Assert.Equal(
            "status at 10 s: 1 pictures received, 1 lost, SNR 11.5 dB, latency 40 ms, 7 datagrams",
            status.Take(TimeSpan.FromSeconds(11.1))
        );
        (datagrams, away) = (9, ["the radio"]);
        Assert.Null(status.Take(TimeSpan.FromSeconds(20)));
        Assert.Equal(
            "status at 20 s: 0 pictures received, 0 lost, 2 datagrams; waiting for the radio",
            status.Take(TimeSpan.FromSeconds(21))
        );
    }

    /// <summary>ffmpeg takes the next port too, for RTCP.</summary>
    private static int FreePortPair()
    {
        while (true)
        {
            try
            {
                int port = FreeUdpPort();
                using var next = new UdpClient(new IPEndPoint(IPAddress.Loopback, port + 1));
                return port;
            }
            catch (SocketException)
            {
                // That one is taken.
            }
        }
    }

    private void Describe(string name, int port, string codec) =>
        File.WriteAllText(At(name), $"v=0\nc=IN IP4 127.0.0.1\nm=video {port} RTP/AVP 96\na=rtpmap:96 {codec}/90000\n");
}
