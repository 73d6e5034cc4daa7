using System.CommandLine;
using System.Diagnostics;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Cli.Options;

/// <summary>The flags of the commands that run sweeps, and the run itself with its progress.</summary>
internal sealed class ExperimentFlags
{
    private readonly Option<int?> _jobs = Flags.Count("--jobs", "Run this many trials at once. Default: one for each core.");
    private readonly Option<bool> _svg = new("--svg") { Description = "Draw the plots as SVG, and not as PNG." };

    public ExperimentFlags(Command command) => Array.ForEach<Option>([_jobs, _svg], command.Add);

    /// <summary>The extension of the plots.</summary>
    public string Format(ParseResult parsed) => parsed.GetValue(_svg) ? "svg" : "png";

    /// <summary>Runs the pending trials under a progress bar, and names each scheme that could not run.</summary>
    public void Run(ParseResult parsed, Terminal terminal, string title, Sweep sweep, List<Trial> pending, CancellationToken stop)
    {
        terminal.Line($"{title}: {pending.Count} of {sweep.Trials.Count} trials to run");
        var clock = Stopwatch.StartNew();
        int jobs = Math.Min(parsed.GetValue(_jobs) ?? int.MaxValue, Environment.ProcessorCount);
        var gaps = ProgressBar.Run(terminal, title, pending.Count, advance =>
            sweep.Run(pending, jobs, done => advance(done), stop)
        );
        foreach (var (scheme, cause) in gaps)
        {
            terminal.Note($"{scheme} is left out: {cause}");
        }

        long pictures = pending.Where(trial => !gaps.ContainsKey(trial.Scheme)).Sum(trial => (long)trial.Data.Pictures);
        if (pictures > 0)
        {
            terminal.Line(
                FormattableString.Invariant(
                    $"{title}: {pictures} pictures in {clock.Elapsed.TotalSeconds:F1} s, {pictures / clock.Elapsed.TotalSeconds:F1} a second"
                )
            );
        }
    }
}
