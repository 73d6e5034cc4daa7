using System.Collections.Concurrent;
using Microsoft.Playwright;

namespace RobustNtc.Tests.Support;

/// <summary>One browser for all the tests of a class. It can reach loopback and nothing else.</summary>
public sealed class Chromium : IAsyncLifetime
{
    private IPlaywright _playwright;
    private IBrowser _browser;

    /// <summary>Errors of the open pages' scripts, and breaches of their security policy.</summary>
    public ConcurrentQueue<string> Faults { get; } = [];

    public async Task InitializeAsync()
    {
        string program = Environment
            .GetEnvironmentVariable("PATH")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, "chromium"))
            .FirstOrDefault(File.Exists);
        if (program is null)
        {
            return;
        }

        Assertions.SetDefaultExpectTimeout(60_000);
        _playwright = await Playwright.CreateAsync();
        _browser = await _playwright.Chromium.LaunchAsync(
            new()
            {
                ExecutablePath = program,
                Args = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            }
        );
    }

    /// <summary>Without a browser, the test ends as <see cref="Installed.Require"/> says.</summary>
    public async Task<IPage> Open(string address)
    {
        Installed.Require(_browser is not null, "chromium");
        IPage page = await _browser.NewPageAsync();
        page.PageError += (_, error) => Faults.Enqueue(error);
        page.Console += (_, message) =>
        {
            // A request fails whenever a test ends its link under an open page.
            if (!message.Text.Contains("net::ERR_"))
            {
                Faults.Enqueue(message.Text);
            }
        };
        await page.GotoAsync(address);
        return page;
    }

    public Task ClosePages() => Task.WhenAll(_browser?.Contexts.Select(context => context.CloseAsync()).ToArray() ?? []);

    public async Task DisposeAsync()
    {
        await (_browser?.CloseAsync() ?? Task.CompletedTask);
        _playwright?.Dispose();
    }
}
