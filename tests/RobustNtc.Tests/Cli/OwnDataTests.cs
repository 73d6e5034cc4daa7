using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Cli;

/// <summary>--data and --data-out.</summary>
public class OwnDataTests : Tool
{
    [Theory]
    [InlineData("--channel awgn")]
    [InlineData("--channel tdl-c")]
    [InlineData("--channel tdl-c --open-loop --scheme auto")]
    public void A_file_arrives_whole_beside_the_pictures_at_5_dB(string channel)
    {
        byte[] sent = SaveData(10_000);
        Outcome outcome = Run($"loopback ~card.png --frames 2 --snr 5 {channel} --data ~data.bin --data-out ~got.bin").Finished();
        Assert.Equal(sent, File.ReadAllBytes(At("got.bin")));
        Assert.Equal(2, outcome.Received);
        Assert.Contains("10 of 10 datagrams received", outcome.Output);
    }

    [Fact]
    public void The_pictures_meet_the_same_fades_with_data_as_without()
    {
        SaveData(3000);
        const string Command = "loopback ~card.png --frames 5 --channel tdl-c --snr 15";
        double[] alone = Snrs(Run(Command));
        Assert.InRange(alone.Max() - alone.Min(), 2, 30);

        // The noise is not the same, and a short burst's estimate of it scatters by about 0.2 dB.
        Assert.Equal(alone, Snrs(Run($"{Command} --data ~data.bin")), (a, b) => Math.Abs(a - b) < 0.6);

        static double[] Snrs(Outcome outcome) => [.. outcome.Finished().Pictures.Select(picture => (double)picture["snr_db"])];
    }

    [Fact]
    public void A_frame_holds_its_data_and_its_picture()
    {
        // More data than the frames may take, and pictures that would each fill a frame.
        byte[] sent = SaveData(15_000);
        Run("tx ~card.png --frames 4 --fps 200 --air-time 5 --scheme auto --data ~data.bin --iq-out ~sent.sigmf-meta").Finished();
        const long FrameSamples = 15_360_000 / 200;
        for (int frame = 0; frame < 4; frame++)
        {
            var inFrame = Bursts().FindAll(burst => burst.Start / FrameSamples == frame);
            Assert.Equal((frame * FrameSamples, "data"), (inFrame[0].Start, inFrame[0].Label));
            var picture = Assert.Single(inFrame, burst => burst.Label != "data");
            Assert.InRange(picture.Start + picture.Count - inFrame[0].Start, 0.8 * FrameSamples, FrameSamples);
        }

        Outcome outcome = Run("rx --iq-in ~sent.sigmf-meta --data-out ~got.bin").Finished();
        Assert.Equal(sent, File.ReadAllBytes(At("got.bin")));
        Assert.Equal([0, 1, 2, 3], outcome.Pictures.Select(picture => (int)picture["sequence"]));
        Assert.Equal(4, outcome.Received);
    }

    [Fact]
    public void A_file_with_holes_keeps_its_offsets_under_a_partial_name_and_fails_the_run()
    {
        byte[] sent = SaveData(20 * 1024);
        Run("tx --data ~data.bin --iq-out ~sent.sigmf-meta").Finished();
        var bursts = Bursts();
        Iq[] samples = ReadSamples("sent.sigmf-data");

        // A burst holds just under four datagrams. The first and last go wholly, and the third keeps only its header.
        samples.AsSpan((int)bursts[0].Start, bursts[0].Count).Clear();
        samples.AsSpan((int)bursts[2].Start + (bursts[2].Count / 10), bursts[2].Count * 9 / 10).Clear();
        samples.AsSpan((int)bursts[^1].Start).Clear();
        WriteSamples("sent.sigmf-data", samples);

        Outcome outcome = Run("rx --iq-in ~sent.sigmf-meta --data-out ~got.bin");
        outcome.Refused(1, "lacks 10 of 20 datagrams, the bytes 0 to 4095, 7168 to 12287, 19456 to the end");
        byte[] kept = [.. sent[..19456].Select((value, at) => at is < 4096 or (>= 7168 and < 12288) ? (byte)0 : value)];
        Assert.Equal(kept, File.ReadAllBytes(At("got.bin.partial")));
        Assert.False(File.Exists(At("got.bin")));
        Assert.Equal(10, (int)outcome.Report["summary"]["data"]["lost"]);
        Assert.Empty(outcome.Pictures);
    }

    [Fact]
    public void Sending_a_file_again_fills_its_holes_in_the_same_run_or_a_later_one()
    {
        byte[] sent = SaveData(20 * 1024);
        Iq[] Without(int burst)
        {
            Run("tx --data ~data.bin --iq-out ~sent.sigmf-meta").Finished();
            Iq[] samples = ReadSamples("sent.sigmf-data");
            samples.AsSpan((int)Bursts()[burst].Start, Bursts()[burst].Count).Clear();
            return samples;
        }

        Outcome Receive(string output, Iq[] samples)
        {
            WriteSamples("heard.cf32", samples);
            return Run($"rx --iq-in ~heard.cf32 --format cf32_le --rate 15.36MHz --data-out ~{output}");
        }

        Receive("same", [.. Without(1), .. Without(3)]).Finished();
        Receive("later", Without(1)).Refused(1, "is incomplete");
        Receive("later", Without(3)).Finished();
        Assert.All(["same", "later"], name => Assert.Equal(sent, File.ReadAllBytes(At(name))));
    }

    [Fact]
    public async Task Datagrams_keep_their_bounds_and_their_order()
    {
        using var consumer = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        using var producer = new UdpClient();
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        using var stop = new CancellationTokenSource();
        IPEndPoint input = FreePort();
        string flags = $"--data udp://{input} --data-out udp://{consumer.Client.LocalEndPoint}";
        Task<Outcome> running = Task.Run(() =>
            Run($"loopback ~card.png --frames 100000 --channel awgn --snr 5 {flags}", stop.Token)
        );
        try
        {
            // A picture is written only once the port is open.
            while (!File.Exists(At("out/card.png")) && !running.IsCompleted)
            {
                await Task.Delay(20, patience.Token);
            }

            var random = new Random(1);
            byte[][] sent = [.. ((int[])[1, 0, 100, 4094, 4095, 0, 65_507, 7, 1500]).Select(length => new byte[length])];
            foreach (byte[] datagram in sent)
            {
                random.NextBytes(datagram);
                producer.Send(datagram, input);
            }

            foreach (byte[] datagram in sent)
            {
                Assert.Equal(datagram, (await consumer.ReceiveAsync(patience.Token)).Buffer);
            }
        }
        finally
        {
            await stop.CancelAsync();
            await running;
        }

        JsonNode totals = (await running).Finished().Report["summary"]["data"];
        Assert.Equal((9, 9, 0), ((int)totals["sent"], (int)totals["received"], (int)totals["lost"]));
    }

    [Theory]
    [InlineData("--data ~absent.bin", "no such file")]
    [InlineData("--data ~empty.bin", "it is empty")]
    [InlineData("--data udp://127.0.0.1", "an IP address and a port")]
    [InlineData("--data tcp://127.0.0.1:5000", "an IP address and a port")]
    [InlineData("--data ~data.bin --data-out ~data.bin", "is an input")]
    [InlineData("--data ~data.bin --data-out ~", "is a folder")]
    [InlineData("--data ~data.bin --data-out - --out -", "cannot share standard output")]
    public void A_bad_source_or_target_is_refused(string flags, string cause)
    {
        byte[] data = SaveData(10);
        File.WriteAllBytes(At("empty.bin"), []);
        Run($"loopback ~card.png {flags}").Refused(2, cause);
        Assert.Equal(data, File.ReadAllBytes(At("data.bin")));
    }

    [Fact]
    public void A_port_in_use_is_named_and_an_earlier_file_is_kept()
    {
        using var holder = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        string address = $"udp://{holder.Client.LocalEndPoint}";
        Assert.Contains("cannot listen for data", Run($"loopback ~card.png --data {address}").Errors);
        Run($"loopback ~card.png --data {address} --data-out {address}").Refused(2, "the same port");

        byte[] sent = SaveData(10);
        File.WriteAllText(At("got.bin"), "earlier");
        Run("loopback ~card.png --data ~data.bin --data-out ~got.bin").Finished();
        Assert.Equal(sent, File.ReadAllBytes(At("got.bin")));
        Assert.Equal("earlier", File.ReadAllText(At("earlier-run-1/got.bin")));
    }

    private static IPEndPoint FreePort()
    {
        using var probe = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        return (IPEndPoint)probe.Client.LocalEndPoint;
    }

    private byte[] SaveData(int length)
    {
        var bytes = new byte[length];
        new Random(1).NextBytes(bytes);
        File.WriteAllBytes(At("data.bin"), bytes);
        return bytes;
    }

    private List<(long Start, int Count, string Label)> Bursts() =>
        [
            .. JsonNode
                .Parse(File.ReadAllText(At("sent.sigmf-meta")))["annotations"]
                .AsArray()
                .Select(note => ((long)note["core:sample_start"], (int)note["core:sample_count"], (string)note["core:label"])),
        ];
}
