using System.Text.RegularExpressions;
using Microsoft.Playwright;
using RobustNtc.Radio.Pictures;
using static Microsoft.Playwright.Assertions;

namespace RobustNtc.Tests.Cli;

/// <summary>The live view's page, used as a person would use it.</summary>
public sealed class BrowserTests(Chromium browser) : BrowserTool(browser)
{
    private const string Markup = "<img src=x onerror=document.title=1><b>";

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
        IPage page = await Browser.Open(link.Address);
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
            page = await Browser.Open(first.Address);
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
        Browser.Faults.Clear();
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
    public async Task The_controls_say_what_is_in_force()
    {
        File.WriteAllText(At("trace.csv"), "0,17\n1,17\n");
        using Watched link = Narrow("--channel awgn --snr 10 --snr-trace ~trace.csv --inter-frame --fps 20");
        IPage page = await Open(link);
        await Expect(page.Locator("#snr_db-text")).ToHaveTextAsync("trace, now 17 dB");
        await page.FillAsync("#snr_db", "4");
        await Expect(page.Locator("#snr_db-text")).ToHaveTextAsync("trace -6 dB, now 11 dB");
        await Expect(page.Locator("#caption")).ToHaveTextAsync(new Regex(@"at 1[01]\.\d dB SNR"));
        await Expect(page.Locator("#doppler_hz")).ToBeDisabledAsync();
        using HttpResponseMessage refused = await link.Http.PostAsync(
            "api/controls",
            new StringContent("""{"doppler_hz": 50}""")
        );
        Assert.Contains("awgn does not fade", await refused.Content.ReadAsStringAsync());

        await Expect(page.GetByLabel("Hold the quality")).Not.ToBeCheckedAsync();
        await Expect(page.GetByLabel("Hold the air time")).Not.ToBeCheckedAsync();
        await Expect(page.Locator("#budget-text")).ToContainTextAsync("up to a frame");
        (await link.Http.PostAsync("api/controls", new StringContent("""{"air_time_ms": 80}"""))).EnsureSuccessStatusCode();
        await Expect(page.Locator("#budget-text")).ToHaveTextAsync("cut to a frame: 50 ms");
    }

    [SkippableFact]
    public async Task A_quality_that_does_not_fit_its_frame_is_not_shown_as_reached()
    {
        using Watched link = Narrow("--channel awgn --snr 0 --quality 100 --fps 25");
        await Expect((await Open(link)).Locator("#quality-text")).ToHaveTextAsync(new Regex(@"^100, but came to \d\d?$"));
    }

    [SkippableFact]
    public async Task On_a_phone_no_text_is_cut_off_a_slow_link_is_not_greyed_and_each_slider_has_room_for_a_finger()
    {
        const string CutOff = """
            () => [document.documentElement, ...document.querySelectorAll('p, h2, td, th, li, button')]
              .filter(element => element.scrollWidth > element.clientWidth + 1).map(element => element.textContent.slice(0, 80))
            """;
        using Watched link = Narrow("--rx-antennas 2 --feedback air --snr 20 --fps 0.05");
        IPage page = await Open(link);
        await Expect(page.Locator("#peers")).ToContainTextAsync("Receiver 0");
        foreach (int width in (int[])[1400, 1024, 768, 500, 320, 390])
        {
            await page.SetViewportSizeAsync(width, 740);
            Assert.Empty(await page.EvaluateAsync<string[]>(CutOff));
        }

        foreach (string name in (string[])["SNR", "Doppler", "Quality", "Air time"])
        {
            LocatorBoundingBoxResult box = await page.GetByRole(AriaRole.Slider, new() { Name = name }).BoundingBoxAsync();
            Assert.True(box.Height >= 44 && box.Width >= 250, $"{name} is {box.Width} by {box.Height}");
        }

        // The page asks again only when it has shown the last answer.
        await link.Until(state => (double)state["silence_s"] > 2);
        await page.WaitForRequestAsync("**/api/state*");
        await page.WaitForRequestAsync("**/api/state*");
        await Expect(page.Locator("#psnr_db")).ToHaveCSSAsync("filter", "none", new() { Timeout = 5000 });
    }

    [SkippableFact]
    public async Task On_a_phone_the_reason_for_a_loss_is_in_sight_and_each_banner_can_be_closed()
    {
        using Watched link = Narrow("--channel awgn --snr-step -40");
        IPage page = await Browser.Open(link.Address);
        await page.SetViewportSizeAsync(390, 740);
        await page.SetInputFilesAsync(
            "#file",
            new FilePayload
            {
                Name = "bad.png",
                MimeType = "image/png",
                Buffer = [1, 2, 3],
            }
        );
        foreach (
            var (banner, text) in ((string, string)[])[("refusal", "bad.png: "), ("status", "No picture"), ("loss", "Lost card")]
        )
        {
            await Expect(page.Locator($"#{banner}")).ToContainTextAsync(text);
            await Expect(page.Locator($"#{banner}")).ToBeInViewportAsync(new() { Ratio = 1 });
            await page.ClickAsync($"#{banner}-close");
        }

        // They stay closed, though their numbers change.
        await Expect(page.Locator("#status")).Not.ToHaveTextAsync(await page.TextContentAsync("#status"));
        Assert.Equal(0, await page.Locator(".banner:visible").CountAsync());

        // The browser itself logs the refusal.
        Assert.Contains("status of 400", Assert.Single(Browser.Faults));
        Browser.Faults.Clear();
    }

    private static Task<string> ControlPlaces(IPage page) =>
        page.EvaluateAsync<string>("JSON.stringify([...controls.elements].map(control => control.getBoundingClientRect()))");
}
