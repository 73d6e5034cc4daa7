using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using RobustNtc.Cli;
using RobustNtc.Cli.Output;

namespace RobustNtc.Tests.Support;

/// <summary>A command with --view, as if from a terminal, running until it is disposed of.</summary>
internal sealed partial class Watched : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly Task<int> _run;

    public Watched(params string[] arguments)
    {
        var errors = new FirstLine();
        var terminal = new Terminal(TextWriter.Null, errors) { IsInteractive = true };
        string[] anyPort = arguments.Contains("--view-port") ? [] : ["--view-port", "0"];
        _run = Task.Factory.StartNew(
            () => App.Run([.. arguments, .. anyPort], terminal, _stop.Token),
            TaskCreationOptions.LongRunning
        );
        Address = Url().Match(errors.Line.Task.WaitAsync(TimeSpan.FromMinutes(1)).Result).Value;
        Http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(Address) };
    }

    public string Address { get; }

    public HttpClient Http { get; }

    /// <summary>The first state that meets a condition.</summary>
    public async Task<JsonNode> Until(Func<JsonNode, bool> condition)
    {
        for (int tries = 0; ; tries++)
        {
            JsonNode state = JsonNode.Parse(await Http.GetStringAsync("api/state"));
            if (condition(state))
            {
                return state;
            }

            Assert.True(tries < 1200, "the link never came to that state");
            await Task.Delay(50);
        }
    }

    public void Dispose()
    {
        _stop.Cancel();
        Assert.Equal(0, _run.WaitAsync(TimeSpan.FromMinutes(1)).Result);
        Http.Dispose();
        _stop.Dispose();
    }

    [GeneratedRegex(@"http://127\.0\.0\.1:\d+/")]
    private static partial Regex Url();

    private sealed class FirstLine : StringWriter
    {
        public TaskCompletionSource<string> Line { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public override void WriteLine(string value) => Line.TrySetResult(value);
    }
}
