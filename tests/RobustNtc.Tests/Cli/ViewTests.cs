using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Monitoring;

namespace RobustNtc.Tests.Cli;

/// <summary>The live view's routes. <see cref="BrowserTests"/> has the page.</summary>
public class ViewTests : Tool
{
    [Fact]
    public async Task Bad_requests_are_refused_with_the_cause_and_the_link_goes_on()
    {
        using var link = new Watched("loopback", At("card.png"), "--out", At("out"));
        await link.Until(state => state["burst"] is not null);
        byte[] card = File.ReadAllBytes(At("card.png"));
        await Refused(link, "api/picture", new byte[33 << 20], 413, "limit of 32 MB", ("Expect", "100-continue"));
        await Refused(link, "api/picture", card[..^2000], 400, "truncated");
        await Refused(link, "api/picture", [], 400, "empty");
        await Refused(link, "api/picture", card, 403, "another origin", ("Origin", "http://localhost:1"));
        await Refused(link, "api/picture", card, 403, "another origin", ("Origin", "null"));
        await Refused(link, "api/picture", card, 403, "only to localhost", ("Host", "rebound.example"));
        await Refused(link, "api/controls", new byte[2000], 413, "limit", ("Transfer-Encoding", "chunked"));
        await Refused(link, "api/controls", [.. """{"snr_db": 0, "doppler_hz": 1e9}"""u8], 400, "Doppler");
        await Refused(link, "api/controls", [.. """{"snr_db": "loud"}"""u8], 400, "wrong type");
        await Refused(link, "api/controls", [.. """{"frequency": 1e9}"""u8], 400, "the controls are");
        await Refused(link, "api/controls", [.. """{"scheme": "e2e-qam"}"""u8], 400, "must be one of");
        JsonNode now = await link.Until(_ => true);
        Assert.Equal(10, (double)now["controls"]["snr_db"]);

        (await link.Http.PostAsync("api/picture?name=../up.png", new ByteArrayContent(card))).EnsureSuccessStatusCode();
        (
            await link.Http.PostAsync(
                "api/controls",
                new StringContent("""{"doppler_hz": 100, "scheme": "hybrid", "quality": 70}""")
            )
        ).EnsureSuccessStatusCode();
        await link.Until(state => (double?)state["burst"]["result"]["doppler_hz"] > 40 && File.Exists(At("out/.._up.png")));
    }

    [Fact]
    public void With_a_busy_port_it_says_so_and_sends_the_pictures()
    {
        using var busy = new TcpListener(IPAddress.Loopback, 0);
        busy.Start();
        Outcome run = Run($"loopback ~card.png --view --view-port {((IPEndPoint)busy.LocalEndpoint).Port}").Finished();
        Assert.Contains("is in use: choose another with --view-port", run.Errors);
        Assert.Equal(1, run.Received);
    }

    [SkippableFact]
    public async Task On_a_radio_it_shows_what_arrives_and_changes_nothing()
    {
        NeedVirtualRadio();
        MakePipes("air");
        using var link = new Watched(
            "link",
            At("card.png"),
            "--radio",
            $"driver=virtual,tx={At("air")},rx={At("air")}",
            "--rate",
            "1.92MHz",
            "--frequency",
            "915MHz"
        );
        JsonNode state = await link.Until(state => state["burst"] is not null);
        Assert.Null(state["controls"]);
        Assert.Equal(48, state["burst"]["bits"].AsArray().Count);
        await Refused(link, "api/controls", [.. """{"quality": 100}"""u8], 403, "only a run on the emulator");
        await Refused(link, "api/picture", File.ReadAllBytes(At("card.png")), 403, "only a run on the emulator");
    }

    [SkippableFact]
    public async Task On_a_two_way_radio_the_peer_is_the_sender()
    {
        NeedVirtualRadio();
        File.WriteAllBytes(At("up"), new byte[2000]);
        string Station(int serial) =>
            $"--radio driver=virtual,air={At("air")},snr=18,serial={serial} --rate 1.92MHz --frequency 915MHz --feedback air";
        using var link = new Watched(["rx", .. Station(1).Split(' ')]);
        JsonNode alone = await link.Until(state => (bool)state["two_way"] && File.Exists(At("air")));
        Assert.Empty(alone["peers"].AsArray());
        Assert.False((bool)alone["keyed"]);

        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        Task<Outcome> sending = Task.Run(() =>
            Run($"tx ~card.png --frames 9999 --fps 2 --air-time 10 --data ~up {Station(2)}", stop.Token)
        );
        JsonNode heard = await link.Until(state =>
            state["peers"].AsArray() is [var one] && one["return_snr_db"] is not null && one["telemetry"] is not null
        );
        await stop.CancelAsync();
        (await sending).Finished();
        JsonNode peer = heard["peers"][0];
        Assert.StartsWith("Sender (link 0, run ", (string)peer["name"]);
        Assert.Equal(18, (double)peer["forward_snr_db"], 2.0);
        Assert.Equal(18, (double)peer["return_snr_db"], 2.0);
        Assert.NotNull(peer["report_age_ms"]);
    }

    [Theory]
    [InlineData(1, 5000)]
    [InlineData(1, 500)]
    [InlineData(2, 5000)]
    public void A_tone_at_the_first_antenna_shows_at_its_frequency_and_level(int antennas, int samplesPerRead)
    {
        var live = new SampleTap();
        var tap = new InputTap(AirInterface.Default with { Antennas = antennas }, live, () => true, measuresBursts: false);
        IEnumerable<Iq> samples = Enumerable
            .Range(0, 5000)
            .Select(n => new Iq(MathF.Cos(MathF.PI * (n % 8) / 4), MathF.Sin(MathF.PI * (n % 8) / 4)) * 0.1f)
            .Concat(new Iq[5000])
            .SelectMany(sample => new[] { sample, new Iq(0.5f, 0) }[..antennas]);
        samples.Chunk(antennas * samplesPerRead).ToList().ForEach(read => tap.Samples(read, StreamMark.None));
        InputView input = live.Latest();
        Assert.Equal((-20, -20, -20), (input.LevelDbfs, input.PeakDbfs, input.SpectrumDb[128 + 32]));
        Assert.InRange(input.SpectrumDb[128 - 32], -250, -100);
        Assert.Same(input, live.Latest());
    }

    /// <summary>The pictures arrive at these seconds, and a dash is one that was lost.</summary>
    [Theory]
    [InlineData("0 4 8", 6)]
    [InlineData("0 0.1 0.2", 2)]
    [InlineData("0 0.1 0.2 60", 2)]
    [InlineData("0 - - - 4", 2)]
    public void A_picture_is_overdue_by_the_pace_of_those_before(string arrivals, double patienceS)
    {
        var pace = new ArrivalPace(TimeSpan.Zero);
        double lastS = 0;
        foreach (var (number, time) in arrivals.Split(' ').Index().Where(each => each.Item != "-"))
        {
            lastS = time.Number();
            pace.Arrived(number, TimeSpan.FromSeconds(lastS));
        }

        Assert.False(pace.IsOverdue(TimeSpan.FromSeconds(lastS + patienceS - 0.01)));
        Assert.True(pace.IsOverdue(TimeSpan.FromSeconds(lastS + patienceS + 0.01)));
    }

    [Fact]
    public void Telemetry_is_lost_only_when_it_can_no_longer_come_and_a_silent_peer_ages()
    {
        var (peers, sender) = (new PeerMonitor(), new SenderId(0, 7));
        void Burst(double seconds, long announced, params uint[] numbers) =>
            peers.Add(
                new BytesReceived(sender, default, null, announced, [.. numbers.Select(n => new Datagram(n, new byte[100]))]),
                TimeSpan.FromSeconds(seconds)
            );
        PeerView PeerAt(double seconds) => peers.Look(TimeSpan.FromSeconds(seconds)).Peers.SingleOrDefault();

        peers.Add(new PollHeard(sender, 12, 9), TimeSpan.Zero);
        peers.Add(new ReplySent(sender), TimeSpan.Zero);
        Burst(0, announced: 4, 0, 1);
        Assert.Equal(new TelemetryView(BitsPerS: 800, DatagramsPerS: 1, Received: 2, Lost: 0), PeerAt(0.1).Telemetry);
        Burst(0.5, announced: 1, 3);
        Assert.Equal(1, PeerAt(0.6).Telemetry.Lost);
        Assert.False(PeerAt(0.6).IsSilent);
        Assert.Equal(new PeerView("Sender (link 0, run 7)", true, 12, 9, 5000, new(0, 0, Received: 3, Lost: 2)), PeerAt(5));
        Assert.Null(PeerAt(100));
    }

    private static async Task Refused(
        Watched link,
        string route,
        byte[] body,
        int status,
        string cause,
        params (string Name, string Value)[] headers
    )
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, route) { Content = new ByteArrayContent(body) };
        Array.ForEach(headers, header => request.Headers.Add(header.Name, header.Value));
        using HttpResponseMessage response = await link.Http.SendAsync(request);
        Assert.Contains(cause, await response.Content.ReadAsStringAsync());
        Assert.Equal(status, (int)response.StatusCode);
    }
}
