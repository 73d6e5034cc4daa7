using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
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

    [Fact]
    public void A_tone_shows_at_its_frequency_and_level()
    {
        var tap = new SampleTap();
        tap.Offer([
            .. Enumerable
                .Range(0, 5000)
                .Select(n => new Iq(MathF.Cos(MathF.PI * (n % 8) / 4), MathF.Sin(MathF.PI * (n % 8) / 4)) * 0.1f),
        ]);
        tap.Offer(new Iq[5000]);
        InputView input = tap.Latest();
        Assert.Equal((-20, -20, -20), (input.LevelDbfs, input.PeakDbfs, input.SpectrumDb[128 + 32]));
        Assert.InRange(input.SpectrumDb[128 - 32], -250, -100);
        Assert.Same(input, tap.Latest());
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
