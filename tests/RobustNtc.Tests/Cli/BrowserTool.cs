using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace RobustNtc.Tests.Cli;

/// <summary>Opens the live view in a browser. A test fails if a page's script reports an error.</summary>
public abstract class BrowserTool(Chromium browser) : Tool, IClassFixture<Chromium>, IAsyncLifetime
{
    protected Chromium Browser => browser;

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

    /// <summary>Playwright's own wait evaluates a string inside the page, which the page's policy forbids.</summary>
    protected static async Task Eventually(IPage page, string script)
    {
        for (int tries = 0; !await page.EvaluateAsync<bool>(script); tries++)
        {
            Assert.True(tries < 600, script);
            await Task.Delay(100);
        }
    }

    private protected Watched Loopback(params string[] flags) =>
        new(["loopback", At("card.png"), "--channel", "awgn", "--snr", "20", .. flags]);

    /// <summary>A loopback of the card on the narrowest grid, which costs the least. In the flags, ~ stands for the test's folder.</summary>
    private protected Watched Narrow(string flags) =>
        new([
            "loopback",
            At("card.png"),
            "--rate",
            "1.92MHz",
            .. flags.Split(' ').Select(word => word.Replace("~", Folder + "/")),
        ]);

    /// <summary>Returns once the page shows a picture.</summary>
    private protected async Task<IPage> Open(Watched link)
    {
        IPage page = await browser.Open(link.Address);
        await Expect(page.Locator("#name")).ToContainTextAsync("card");
        return page;
    }
}
