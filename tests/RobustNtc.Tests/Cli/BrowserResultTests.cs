using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.Playwright;
using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;
using static System.FormattableString;
using static Microsoft.Playwright.Assertions;

namespace RobustNtc.Tests.Cli;

/// <summary>What the live view shows of each result, and of the stations at the other end.</summary>
public sealed class BrowserResultTests(Chromium browser) : BrowserTool(browser)
{
    // The columns of a plot that have a colour, below its legend.
    private const string ColumnsOf = """
        ([id, colour]) => {
          const plot = document.getElementById(id);
          const copy = new OffscreenCanvas(plot.width, plot.height).getContext('2d', { willReadFrequently: true });
          copy.drawImage(plot, 0, 0);
          const row = copy.getImageData(0, 60, plot.width, 1).data;
          return [...Array(plot.width).keys()].filter(x => colour.every((level, c) => Math.abs(row[4 * x + c] - level) < 8));
        }
        """;

    [SkippableFact]
    public async Task A_recording_is_stepped_through_under_every_kind_of_result()
    {
        RecordEveryKind();
        using var link = new Watched("rx", "--iq-in", At("heard.sigmf-meta"));
        JsonNode[] results = [.. (await link.Until(state => (bool)state["finished"]))["pictures"].AsArray()];
        Assert.Equal(
            ["all", "all", "preview", "concealed", "lost", "partial"],
            results.Select(result => (string)(result["layers"] ?? result["status"]))
        );

        // A lost picture has no burst of its own, so the latest stands in.
        foreach (var (number, shown) in Enumerable.Range(1, 6).Zip([1, 2, 3, 4, 6, 6]))
        {
            JsonNode state = JsonNode.Parse(await link.Http.GetStringAsync($"api/state?number={number}"));
            Assert.Equal(shown, (int)state["burst"]["number"]);
        }

        IPage page = await Browser.Open(link.Address);
        await Expect(page.Locator("#losses")).ToContainTextAsync((string)results[4]["reason"]);
        Assert.NotEmpty(await Columns(page, "air_time_ms-plot", 255, 77, 77));

        // The signal is at −12 dBFS, and the noise adds to that.
        List<int> marks = [];
        (int Index, string Caption, double SnrDb)[] steps =
        [
            (5, "damaged in part", 30),
            (3, "concealed", -1),
            (2, "preview only", 7.5),
            (0, "dB SNR", 30),
        ];
        foreach (var (index, caption, snrDb) in steps)
        {
            await page.FillAsync("#step", $"{Math.Min(index + 1, 5)}");
            await Expect(page.Locator("#caption")).ToHaveTextAsync(new Regex($"^00000{index}.*{caption}$"));
            await Expect(page.Locator("#subcarriers-note")).ToContainTextAsync($"00000{index}");
            await Expect(page.Locator("#warning"))
                .ToHaveTextAsync(results[index]["warning"] is { } warning ? $"00000{index}: {(string)warning}" : "");
            double levelDbfs = (await page.TextContentAsync("#level-text")).Split(' ')[0].Number();
            Assert.Equal(-12 + (10 * Math.Log10(1 + Math.Pow(10, -snrDb / 10))), levelDbfs, 1.0);
            marks.Add((await Columns(page, "air_time_ms-plot", 255, 255, 255))[0]);
        }

        Assert.Equal(marks.Distinct().OrderDescending(), marks);
        await Expect(page.Locator("#status")).ToBeHiddenAsync();
    }

    [SkippableFact]
    public async Task A_recording_with_no_burst_says_why()
    {
        WriteSamples("silence.cf32", new Iq[50_000]);
        using var link = new Watched("rx", "--iq-in", At("silence.cf32"), "--rate", "1.92MHz", "--format", "cf32_le");
        IPage page = await Browser.Open(link.Address);
        await Expect(page.Locator("#notes")).ToContainTextAsync("no burst was decoded: ");
        await Expect(page.Locator("#notes")).ToBeInViewportAsync();
        await Expect(page.Locator("#arrived")).ToBeHiddenAsync();
    }

    [SkippableFact]
    public async Task Neither_a_concealed_frame_nor_a_failed_request_is_a_disconnection()
    {
        using Watched link = Narrow("--channel awgn --snr 12 --open-loop --scheme auto --inter-frame --air-time 12");
        IPage page = await Open(link);
        await page.FillAsync("#snr_db", "-6");
        JsonNode concealed = await link.Until(state => state["burst"]["bits"].AsArray().Count == 0);
        Assert.StartsWith("concealed from motion", (string)concealed["burst"]["result"]["warning"]);
        await Expect(page.Locator("#subcarriers-note")).ToContainTextAsync("not read");

        await page.RouteAsync("**/api/state*", route => route.FulfillAsync(new() { Status = 500, Body = "a fault" }));
        await Expect(page.Locator("#status")).ToHaveTextAsync(new Regex("^The link is running.*a fault$"));
        await page.FillAsync("#snr_db", "15");
        await link.Until(state => (double)state["controls"]["snr_db"] == 15);
        await page.UnrouteAllAsync();
        await Expect(page.Locator("#status")).ToBeHiddenAsync();

        // The browser itself logs each answer of 500.
        Assert.All(Browser.Faults, fault => Assert.Contains("status of 500", fault));
        Browser.Faults.Clear();
    }

    [SkippableTheory]
    [InlineData("--scheme hybrid")]
    [InlineData("--inter-frame --fps 20")]
    public async Task The_PSNR_on_show_is_that_of_the_pixels_on_show(string flags)
    {
        // For six pictures in turn: the PSNR that is written, and the one between the two canvases.
        const string Looks = """
            async () => {
              const pixels = canvas => {
                const copy = new OffscreenCanvas(256, 160).getContext('2d', { willReadFrequently: true });
                copy.drawImage(canvas, 0, 0);
                return copy.getImageData(0, 0, 256, 160).data;
              };
              const looks = new Map();
              for (let tries = 0; looks.size < 6 && tries < 1500; tries++) {
                const [a, b] = [pixels(sent), pixels(arrived)];
                const mse = a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0) / (3 * 256 * 160);
                looks.set(document.getElementById('name').textContent, [parseFloat(psnr_db.textContent), 10 * Math.log10(255 ** 2 / mse)]);
                await new Promise(resolve => setTimeout(resolve, 40));
              }
              return [...looks.values()];
            }
            """;

        // A video of one picture would settle at one PSNR, whatever the fades.
        PictureFile.Save(
            new Picture(256, 160, [.. TestCard.Draw(256, 160).Rgb.ToArray().AsEnumerable().Reverse()]),
            At("card-turned.png")
        );
        using Watched link = Narrow($"~card-turned.png --air-time 5 --snr 15 {flags}");
        double[][] looks = await (await Open(link)).EvaluateAsync<double[][]>(Looks);
        Assert.Equal(6, looks.Length);
        Assert.All(looks, look => Assert.Equal(look[1], look[0], 0.051));
        Assert.True(looks.Max(look => look[0]) - looks.Min(look => look[0]) > 0.2, "the pictures are too alike to tell apart");
    }

    [SkippableFact]
    public async Task Each_of_several_receivers_has_a_row_and_the_rest_of_the_page_is_of_the_first()
    {
        Run("keygen ~key").Finished();
        File.WriteAllBytes(At("data"), new byte[3000]);
        using Watched link = Narrow("--channel awgn --receivers 8,20 --fps 5 --air-time 10 --key ~key --data ~data");
        IPage page = await Open(link);
        await Expect(page.Locator("#radio")).ToContainTextAsync(", keyed");
        await Expect(page.Locator("#snr_db-label")).ToHaveTextAsync("SNR of receiver 0");
        await Expect(page.Locator("#arrived-title")).ToHaveTextAsync("At receiver 0");
        await Expect(page.Locator("#caption")).ToHaveTextAsync(new Regex(@"at [78]\.\d dB SNR"));
        await Expect(page.Locator("#peers tr").First)
            .ToHaveTextAsync(new Regex(@"^Receiver 0[78]\.\d dB[78]\.\d dB\d+ ms[.\d]+ kbit/s"));
        await Expect(page.Locator("#peers tr").Last).ToHaveTextAsync(new Regex(@"^Receiver 1((19|20)\.\d dB){2}\d+ ms"));

        await page.FillAsync("#snr_db", "30");
        await Expect(page.Locator("#caption")).ToHaveTextAsync(new Regex(@"at (29|30)\.\d dB SNR"));
        JsonNode peers = (await link.Until(state => (double)state["peers"][0]["return_snr_db"] > 22))["peers"];
        Assert.Equal(20, (double)peers[1]["forward_snr_db"], 1.0);
    }

    private static Task<int[]> Columns(IPage page, string plot, params int[] colour) =>
        page.EvaluateAsync<int[]>(ColumnsOf, new object[] { plot, colour });

    /// <summary>Six frames of a video. The SNR falls through the third, fourth and fifth, and then recovers.</summary>
    private void RecordEveryKind()
    {
        // A sender that knows the channel codes its preview, and only a coded preview can fail.
        string flat = string.Join(',', Enumerable.Repeat("18.35", 48));
        File.WriteAllText(At("csi.json"), $$"""{"format_version": 1, "fft_size": 64, "snr_db": [{{flat}}]}""");
        Run(
                "tx ~card.png --rate 1.92MHz --scheme auto --inter-frame --air-time 40 --frames 6 --csi ~csi.json --iq-out ~sent.sigmf-meta"
            )
            .Finished();

        // Each change falls in the gap before a burst.
        double[] starts =
        [
            .. JsonNode
                .Parse(File.ReadAllText(At("sent.sigmf-meta")))["annotations"]
                .AsArray()
                .Select(burst => ((long)burst["core:sample_start"] - 1000) / 1.92e6),
        ];
        (double Until, double SnrDb)[] stretches =
        [
            (starts[2], 30),
            (starts[3], 7.5),
            (starts[4], -1),
            (starts[5], -20),
            (1, 30),
        ];
        File.WriteAllLines(
            At("trace.csv"),
            stretches.Select(
                (part, i) => Invariant($"{(i == 0 ? 0 : stretches[i - 1].Until)},{part.SnrDb}\n{part.Until},{part.SnrDb}")
            )
        );
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~heard.sigmf-meta --channel awgn --snr-trace ~trace.csv").Finished();
    }
}
