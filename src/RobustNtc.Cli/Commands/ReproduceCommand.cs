using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Paper;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc reproduce: runs the paper's experiments as sweeps, and draws its figures.</summary>
internal sealed class ReproduceCommand : CliCommand
{
    private readonly Option<string?> _data = Flags.Text(
        "--data",
        "folder",
        "The folder that holds the test sets cifar10, stl10 and kodak. Default: data."
    );
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "The folder for the figures and their tables. Trials that are finished there are not run again. Default: figures."
    );
    private readonly Option<bool> _quick = new("--quick") { Description = "Use fewer pictures, so that the run takes minutes." };
    private readonly Option<string?> _runs = Flags.Text(
        "--runs",
        "folder",
        "The folder that examples/train-paper.sh wrote. Its models add a point from halfway through training."
    );
    private readonly ExperimentFlags _experiment;

    public ReproduceCommand()
        : base("reproduce", "Make the paper's figures and tables.", "--quick --data data --out figures")
    {
        Array.ForEach<Option>([_data, _out, _quick, _runs], Add);
        _experiment = new ExperimentFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        string folder = parsed.GetValue(_out) ?? "figures";
        new Reproduction(parsed.GetValue(_data) ?? "data", parsed.GetValue(_quick) ? Effort.Quick : Effort.Full)
        {
            Folder = guard.Output(folder),
            RunsFolder = parsed.GetValue(_runs),
            Format = _experiment.Format(parsed),
            RunSweep = (title, sweep) => _experiment.Run(parsed, terminal, title, sweep, sweep.Pending(), stop),
        }.Run(stop);
        terminal.Line($"the figures, their CSV and claims.csv are in {folder}; both ends knew the channel perfectly");
        return Exit.Finished;
    }
}
