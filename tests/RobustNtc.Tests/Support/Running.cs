using System.Collections.Concurrent;
using RobustNtc.Cli;
using RobustNtc.Cli.Output;

namespace RobustNtc.Tests.Support;

/// <summary>An endless command, as a service runs it, whose lines can be read while it runs.</summary>
internal sealed class Running : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly Log _log = new();
    private readonly Task<int> _run;

    public Running(IEnumerable<string> arguments) =>
        _run = Task.Factory.StartNew(
            () => App.Run([.. arguments], new Terminal(_log, _log), _stop.Token),
            TaskCreationOptions.LongRunning
        );

    /// <summary>Those of its output and its errors together.</summary>
    public string[] Lines => [.. _log.Lines];

    public int Count(string text) => Lines.Count(line => line.Contains(text, StringComparison.Ordinal));

    /// <summary>Fails if the command ends, or a minute passes, first.</summary>
    public void Until(Func<bool> condition)
    {
        for (int tries = 0; !condition(); tries++)
        {
            Assert.True(tries < 3000 && !_run.IsCompleted, $"it never came to that state: {string.Join('\n', Lines)}");
            Thread.Sleep(20);
        }
    }

    /// <summary>Ends it as SIGTERM does, and requires a clean exit.</summary>
    public void Stop()
    {
        _stop.Cancel();
        Assert.True(_run.WaitAsync(TimeSpan.FromMinutes(1)).Result == 0, string.Join('\n', Lines));
    }

    public void Dispose()
    {
        _stop.Cancel();
        Task.WaitAny([_run], TimeSpan.FromMinutes(1));
        _stop.Dispose();
    }

    private sealed class Log : StringWriter
    {
        public ConcurrentQueue<string> Lines { get; } = new();

        public override void WriteLine(string value) => Lines.Enqueue(value);
    }
}
