using System.Text.RegularExpressions;
using Microsoft.Playwright;
using RobustNtc.Radio.Pictures;
using static Microsoft.Playwright.Assertions;

namespace RobustNtc.Tests.Cli;

/// <summary>The live view's page, used as a person would use it.</summary>
public sealed class BrowserTests(Chromium browser) : Tool, IClassFixture<Chromium>, IAsyncLifetime
{
    private const string Markup = "<img src=x onerror=document.title=1><b>";

    public Task InitializeAsync()
    {
        browser.Faults.Clear();
        return Task.CompletedTask;
    }

    public async Task DisposeAsync()
    {
        await browser.ClosePages();
        Assert.Empty(browser.Faults);
    }

    [SkippableFact]
    public async Task A_video_plays_from_its_own_route()
    {
        using Watched link = Loopback("--scheme", "auto", "--inter-frame");
        IPage page = await Open(link);
        await page.RouteAsync("**/api/pictures*", route => route.FulfillAsync(new() { BodyBytes = [] }));
        await page.EvaluateAsync("arrived.width = 1");
        await Eventually(page, "arrived.width === 256");
    }

    [SkippableFact]
    public async Task It_shows_pictures_follows_the_SNR_and_takes_an_upload_whose_name_stays_text()
    {
        using Watched link = Loopback();
        IPage page = await Open(link);
        await Eventually(page, "new Set(arrived.getContext('2d').getImageData(0, 0, 256, 160).data).size > 100");
        double before = (await page.TextContentAsync("#air_time_ms")).Split(' ')[0].Number();
        await page.FillAsync("#snr_db", "3");
        await Eventually(page, $"parseFloat(air_time_ms.textContent) > {2 * before}");

        await page.SelectOptionAsync("#scheme", "hybrid");
        await Expect(page.Locator("#caption")).ToContainTextAsync("hybrid");
        var upload = new FilePayload
        {
            Name = $"{Markup}.png",
            MimeType = "image/png",
            Buffer = PngWriter.Encode(TestCard.Draw(96, 64)),
        };
        await page.SetInputFilesAsync("#file", upload);
        await Expect(page.Locator("#name")).ToContainTextAsync(Markup);
        await Eventually(page, "arrived.width === 96");
        Assert.Equal(0, await page.Locator("img, b").CountAsync());
        await page.ClickAsync("#restore");
        await Eventually(page, "arrived.width === 256");
    }

    [SkippableFact]
    public async Task It_shows_each_of_two_antennas()
    {
        using Watched link = Loopback("--tx-antennas", "2", "--rx-antennas", "2", "--rate", "1.92MHz", "--fps", "2");
        IPage page = await Open(link);
        await Expect(page.Locator("#antennas")).ToHaveTextAsync(new Regex(@"^1: -\d+ dBFS, [-.\d]+ dB SNR; 2: -\d+ dBFS"));
        await Expect(page.Locator("#antenna-snr")).ToBeVisibleAsync();
        await Expect(page.Locator("#caption")).ToContainTextAsync("eigenmodes");
    }

    [SkippableFact]
    public async Task When_nothing_arrives_it_says_for_how_long_and_greys_the_old_figures_without_moving_the_controls()
    {
        using Watched link = Loopback();
        IPage page = await Open(link);
        string places = await ControlPlaces(page);
        await page.FillAsync("#snr_db", "-20");
        await Expect(page.Locator("#losses")).Not.ToBeEmptyAsync();
        await Expect(page.Locator("#status")).ToHaveTextAsync(new Regex(@"^No picture for \d+ s$"));
        await Expect(page.Locator("#psnr_db")).ToHaveCSSAsync("filter", "grayscale(1)");
        await Expect(page.Locator("section:has(#arrived)")).ToHaveCSSAsync("filter", "grayscale(1)");
        Assert.Equal(places, await ControlPlaces(page));

        await page.FillAsync("#snr_db", "20");
        await Expect(page.Locator("#status")).ToBeHiddenAsync();
        await Expect(page.Locator("#psnr_db")).ToHaveCSSAsync("filter", "none");
    }

    [SkippableFact]
    public async Task An_air_time_has_a_control_and_comes_back_after_the_quality_was_held()
    {
        using Watched link = Loopback("--air-time", "2.5");
        IPage page = await Open(link);
        await Expect(page.GetByLabel("Hold the air time")).ToBeCheckedAsync();
        await Expect(page.GetByLabel("Air time in ms")).ToHaveValueAsync("2.5");
        await Expect(page.Locator("#quality-text")).ToContainTextAsync("came to");

        await page.FillAsync("#quality", "10");
        await Expect(page.GetByLabel("Hold the quality")).ToBeCheckedAsync();
        await link.Until(state => (double?)state["burst"]["result"]["quality"] == 10);

        await page.GetByLabel("Hold the air time").ClickAsync();
        await Expect(page.Locator("#budget-text")).ToHaveTextAsync("2.5 ms");
        await page.FillAsync("#budget", "2");
        await link.Until(state =>
            (double?)state["controls"]["air_time_ms"] == 2 && (double)state["burst"]["result"]["quality"] > 10
        );
    }

    [SkippableFact]
    public async Task After_a_recording_the_page_stays_and_steps_through_its_pictures()
    {
        PictureFile.Save(TestCard.Draw(96, 64), At("small.png"));
        Run("tx ~small.png ~card.png --frames 4 --iq-out ~a.sigmf-meta").Finished();
        using var link = new Watched("rx", "--iq-in", At("a.sigmf-meta"));
        await link.Until(state => (bool)state["finished"]);
        IPage page = await browser.Open(link.Address);
        await Expect(page.Locator("#step-text")).ToHaveTextAsync("4 of 4");
        await page.ClickAsync("#previous");
        await Expect(page.Locator("#caption")).ToContainTextAsync("000002");
        await Eventually(page, "arrived.width === 96");
        await page.FillAsync("#step", "1");
        await page.ClickAsync("#next");
        await Expect(page.Locator("#caption")).ToContainTextAsync("000001");
        await Eventually(page, "arrived.width === 256");

        // A script is not kept waiting.
        Run("rx --iq-in ~a.sigmf-meta --view-port 0").Finished();
    }

    [SkippableFact]
    public async Task A_restart_shows_as_disconnected_and_then_as_a_fresh_run_though_it_has_sent_more()
    {
        IPage page;
        string port;
        using (Watched first = Loopback("--snr-step", "-40"))
        {
            port = $"{new Uri(first.Address).Port}";
            page = await browser.Open(first.Address);
            await Expect(page.Locator("#losses")).ToContainTextAsync("card");
        }

        await Expect(page.Locator("#status")).ToContainTextAsync("Disconnected");
        await Expect(page.Locator("#snr_db")).ToBeDisabledAsync();
        int old = int.Parse(await page.TextContentAsync("#lost"), null);

        await page.Context.SetOfflineAsync(true);
        using var second = new Watched("loopback", "--size", "32x32", "--channel", "awgn", "--fps", "30", "--view-port", port);
        await second.Until(state => (int)state["count"] > old);
        await page.Context.SetOfflineAsync(false);
        await Expect(page.Locator("#name")).ToContainTextAsync("test-card");
        await Expect(page.Locator("#losses li", new() { HasTextRegex = new("^card") })).ToHaveCountAsync(0);
        await Expect(page.Locator("#status")).ToBeHiddenAsync();
    }

    [SkippableFact]
    public async Task A_program_that_stops_answering_shows_as_disconnected()
    {
        using Watched link = Loopback();
        IPage page = await Open(link);
        await page.RouteAsync("**/api/state*", _ => { });
        await Expect(page.Locator("#status")).ToContainTextAsync("Disconnected");
    }

    [SkippableFact]
    public async Task A_control_that_has_the_focus_follows_a_second_tab()
    {
        using Watched link = Loopback();
        IPage first = await Open(link);
        IPage second = await Open(link);
        await first.FocusAsync("#snr_db");
        await second.FillAsync("#snr_db", "33");
        await Expect(first.Locator("#snr_db")).ToHaveValueAsync("33");
        await first.FocusAsync("#scheme");
        await second.SelectOptionAsync("#scheme", "hybrid");
        await Expect(first.Locator("#scheme")).ToHaveValueAsync("hybrid");
    }

    [SkippableFact]
    public async Task The_waterfall_shows_a_level_in_the_colour_that_its_scale_gives_it()
    {
        // The level that the colour bar gives the middle of the band in the newest row.
        const string Level = """
            () => {
              const row = waterfall.getContext('2d').getImageData(64, 0, 128, 1).data;
              const bar = document.getElementById('colour-bar').getContext('2d').getImageData(0, 0, 256, 1).data;
              const [low, high] = ['scale-low', 'scale-high'].map(id => parseFloat(document.getElementById(id).textContent));
              const miss = (k, i) => [0, 1, 2].reduce((sum, c) => sum + Math.abs(row[4 * k + c] - bar[4 * i + c]), 0);
              const place = k => [...Array(256).keys()].reduce((best, i) => miss(k, i) < miss(k, best) ? i : best);
              const places = [...Array(128).keys()].map(place).sort((a, b) => a - b);
              return low + (high - low) * places[64] / 255;
            }
            """;
        List<double> levels = [];
        foreach (string gainDb in (string[])["0", "-40"])
        {
            using Watched link = Loopback("--gain", gainDb);
            IPage page = await Open(link);
            await Expect(page.Locator("#waterfall-scale")).ToContainTextAsync("dBFS");
            await Eventually(page, "waterfall.getContext('2d').getImageData(0, 1, 1, 1).data[3] > 0");
            levels.Add(await page.EvaluateAsync<double>(Level));
        }

        Assert.Equal(40, levels[0] - levels[1], 6.0);

        // Reading a canvas back makes the browser offer advice.
        browser.Faults.Clear();
    }

    [SkippableFact]
    public async Task When_Doppler_loses_pictures_the_reason_names_it()
    {
        // The paper's scheme has no preview to fall back on, and with so short a delay spread the whole band fades at once.
        using var link = new Watched("loopback", At("card.png"), "--scheme", "robust-ntc", "--snr", "10", "--delay-spread", "10");
        IPage page = await Open(link);
        await page.FillAsync("#doppler_hz", "300");
        await Expect(page.Locator("#losses")).ToContainTextAsync("Doppler");
    }

    [SkippableFact]
    public async Task On_a_phone_nothing_overflows_and_each_slider_has_a_name_and_room_for_a_finger()
    {
        using Watched link = Loopback();
        IPage page = await Open(link);
        await page.SetViewportSizeAsync(360, 740);
        Assert.InRange(await page.EvaluateAsync<int>("document.documentElement.scrollWidth"), 0, 360);
        foreach (string name in (string[])["SNR", "Doppler", "Quality", "Air time"])
        {
            LocatorBoundingBoxResult box = await page.GetByRole(AriaRole.Slider, new() { Name = name }).BoundingBoxAsync();
            Assert.True(box.Height >= 44 && box.Width >= 250, $"{name} is {box.Width} by {box.Height}");
        }
    }

    private static Task<string> ControlPlaces(IPage page) =>
        page.EvaluateAsync<string>("JSON.stringify([...controls.elements].map(control => control.getBoundingClientRect()))");

    /// <summary>Playwright's own wait evaluates a string inside the page, which the page's policy forbids.</summary>
    private static async Task Eventually(IPage page, string script)
    {
        for (int tries = 0; !await page.EvaluateAsync<bool>(script); tries++)
        {
            Assert.True(tries < 300, script);
            await Task.Delay(200);
        }
    }

    private Watched Loopback(params string[] flags) =>
        new(["loopback", At("card.png"), "--channel", "awgn", "--snr", "20", .. flags]);

    /// <summary>Returns once the page shows a picture.</summary>
    private async Task<IPage> Open(Watched link)
    {
        IPage page = await browser.Open(link.Address);
        await Expect(page.Locator("#name")).ToContainTextAsync("card");
        return page;
    }
}
