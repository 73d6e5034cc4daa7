using System.CommandLine;
using System.Globalization;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.OverTheAir;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Python;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc sweep: runs the trials of a TOML file that have no result yet, then writes the tables and the plot.</summary>
internal sealed class SweepCommand : CliCommand
{
    private readonly Argument<string> _file = new("file")
    {
        Description = "A TOML file that lists the schemes, models, channels and seeds to combine, or a radio's gains.",
    };
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "The folder for the results. Trials that are finished there "
            + "are not run again. Without it, the results of NAME.toml go into runs/NAME."
    );
    private readonly Option<string?> _data = Flags.Text(
        "--data",
        "folder",
        "The pictures to send, in place of those that the sweep's file names."
    );
    private readonly Option<string?> _shard = Flags.Text(
        "--shard",
        "I/N",
        "Split the trials into N parts, and run only part I. The first part is 1."
    );
    private readonly Option<int?> _slurm = Flags.Count(
        "--slurm",
        "Run nothing, and write a Slurm job array of this many parts, with a job that merges them."
    );
    private readonly Option<bool> _merge = new("--merge")
    {
        Description = "Run nothing, and write the tables from the finished trials, whichever build of rntc ran them.",
    };
    private readonly Option<string?> _serve = Flags.Text(
        "--serve",
        "host:port",
        "Be the sending host of a sweep on two radios, and wait at this address for the receiving host."
    );
    private readonly Option<string?> _sender = Flags.Text(
        "--sender",
        "host:port",
        "Be the receiving host of a sweep on two radios, and connect to the sending host at this address."
    );
    private readonly ExperimentFlags _experiment;

    public SweepCommand()
        : base("sweep", "Run a grid of experiments, and write tables and plots.", "grid.toml --out runs/grid")
    {
        Add(_file);
        Array.ForEach<Option>(
            [_data, _out, _shard, _slurm, _merge, _serve, _sender, KeyFlag.Create(), PythonFlags.Metric()],
            Add
        );
        _experiment = new(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        string path = parsed.GetRequiredValue(_file);
        OutputPath folder = guard.Output(parsed.GetValue(_out) ?? Path.Combine("runs", Path.GetFileNameWithoutExtension(path)));
        var (shard, shards) = ReadShard(parsed.GetValue(_shard) ?? "1/1");
        Option[] modes = [_shard, _slurm, _merge, _serve, _sender];
        if (modes.Count(option => parsed.GetResult(option) is { Implicit: false }) > 1)
        {
            throw new ArgumentException("give only one of --shard, --slurm, --merge, --serve and --sender");
        }

        string? data = parsed.GetValue(_data);
        using SweepPlan plan = SweepFile.Read(path, data, KeyFlag.Read(parsed, terminal.Note), PythonFlags.MetricName(parsed));
        var (trials, radios) = plan;
        guard.AddInput(path);
        LoadPython(plan);
        trials.Select(trial => trial.Data).Distinct().SelectMany(set => set.Files()).ToList().ForEach(guard.AddInput);
        if (radios is not null)
        {
            KeepCopy(path, parsed.GetValue(_serve) is null ? folder : null, guard);
            return RunOnRadios(parsed, new RadioPlan(trials, radios), folder, terminal, stop);
        }

        if ((parsed.GetValue(_serve) ?? parsed.GetValue(_sender)) is not null)
        {
            throw new ArgumentException("--serve and --sender are for a sweep whose file names a radio");
        }

        var sweep = new Sweep(trials, folder);
        if (parsed.GetValue(_slurm) is { } tasks)
        {
            string[] dataFlag = data is null ? [] : ["--data", Path.GetFullPath(data)];
            string[] keyFlag = KeyFlag.PathIn(parsed) is { } key ? ["--key", Path.GetFullPath(key)] : [];
            string[] metricFlag = PythonFlags.MetricName(parsed) is null
                ? []
                : ["--metric", PythonFile.Prefix + Path.GetFullPath(trials[0].Metric!.Path)];
            string[] command = [.. ThisTool(), "sweep", Path.GetFullPath(path), .. dataFlag, .. keyFlag, .. metricFlag];
            terminal.Line($"submit it with: sh {SlurmJob.Write(command, folder, Math.Min(tasks, sweep.Trials.Count))}");
            return Exit.Finished;
        }

        OutputPath plot = folder.Combine($"psnr.{_experiment.Format(parsed)}");
        guard.RefuseIfInput(plot.Path);
        bool merging = parsed.GetValue(_merge);
        if (!merging)
        {
            _experiment.Run(parsed, terminal, "sweep", sweep, sweep.Pending(shard, shards), stop);
        }

        List<SweepRow> rows = merging ? sweep.RowsOfAnyBuild() : sweep.Rows();
        int foreign = rows.Count(row => row.CodeVersion != CodeVersion.Current);
        if (foreign > 0)
        {
            terminal.Note($"{foreign} rows were made by another build of rntc: without --merge, their trials are run again");
        }

        // Shards may end together, and one's part of the tables must not replace another's whole.
        if (rows.Count > 0 && (rows.Count == sweep.Trials.Count || shards == 1))
        {
            KeepCopy(path, folder, guard);
            plan.SaveResults(rows, folder, _experiment.Format(parsed)).ForEach(terminal.Line);
        }

        terminal.Line($"{rows.Count} of {sweep.Trials.Count} trials are in {folder}");
        int missing = sweep.Pending(shard, shards).Count - foreign;
        return missing > 0
            ? throw new IOException($"{missing} trials have no result: the same sweep runs what is missing")
            : Exit.Finished;
    }

    /// <summary>A row's name covers what its Python file loads. A file that cannot run is named later, when the others have.</summary>
    private static void LoadPython(SweepPlan plan)
    {
        foreach (PythonFile file in plan.PythonFiles)
        {
            try
            {
                file.Load();
            }
            catch (InvalidDataException) when (file != plan.Trials[0].Metric)
            {
                // Its first trial fails in the same way.
            }
        }
    }

    private static void KeepCopy(string path, OutputPath? folder, OutputGuard guard)
    {
        if (folder?.Combine(Path.GetFileName(path)) is { } copy && !guard.IsTaken(copy.Path) && !SpecialFile.IsDeviceOrPipe(path))
        {
            AtomicFile.Write(copy, File.ReadAllBytes(path));
        }
    }

    private Exit RunOnRadios(ParseResult parsed, RadioPlan plan, OutputPath folder, Terminal terminal, CancellationToken stop)
    {
        if (parsed.GetValue(_shard) is not null || parsed.GetValue(_slurm) is not null)
        {
            throw new ArgumentException("a sweep on a radio runs in one piece: leave out --shard and --slurm");
        }

        var run = new RadioSweepRun(plan, folder, terminal, stop);
        if (parsed.GetValue(_serve) is { } here)
        {
            return run.Serve(FeedbackSocket.ParseAddress(here, "sender's"));
        }

        var sweep = new RadioSweep(plan, folder);
        if (!parsed.GetValue(_merge))
        {
            run.Send(sweep, parsed.GetValue(_sender) is { } there ? FeedbackSocket.ParseAddress(there, "sender's") : null);
        }

        return run.Conclude(sweep, _experiment.Format(parsed));
    }

    private static (int Shard, int Shards) ReadShard(string text) =>
        text.Split('/') is [var part, var all]
        && int.TryParse(part, CultureInfo.InvariantCulture, out int shard)
        && int.TryParse(all, CultureInfo.InvariantCulture, out int shards)
        && shard >= 1
        && shard <= shards
            ? (shard, shards)
            : throw new ArgumentException($"--shard takes I/N with I from 1 to N, such as 2/8, not '{text}'");

    /// <summary>The words that start this program: its own executable, or dotnet and its assembly.</summary>
    public static string[] ThisTool() =>
        Environment.ProcessPath is { } host && Path.GetFileNameWithoutExtension(host) != "dotnet"
            ? [host]
            : [Environment.ProcessPath ?? "dotnet", typeof(SweepCommand).Assembly.Location];
}
