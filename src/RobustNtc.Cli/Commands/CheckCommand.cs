using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc check: finds working gains for a radio's TX joined to an RX, or says what is wrong between them.</summary>
internal sealed class CheckCommand : CliCommand
{
    private readonly Option<double?> _ceiling = Flags.Number(
        "--max-tx-gain",
        "dB",
        "Never send with more transmit gain than this. Default: 10 dB below the radio's highest."
    );
    private readonly Option<string?> _report = Flags.Text("--report", "file", "Write the readings and the verdict in JSON.");
    private readonly LinkFlags _link;

    public CheckCommand()
        : base(
            "check",
            "Find gains that work for a radio on a cable. Join TX to RX "
                + "through an attenuator first. A gain that you give stays fixed.",
            "--radio b200 --frequency 2.45GHz"
        )
    {
        _link = new LinkFlags(this, runsLink: false);
        Add(_ceiling);
        Add(_report);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        RadioChoice radios = _link.Read(parsed);
        var run = new CheckRun(radios, terminal, stop)
        {
            CeilingDb = parsed.GetValue(_ceiling),
            FixedTxDb = parsed.GetValue(_link.Radio.TxGain),
            FixedRxDb = parsed.GetValue(_link.Radio.RxGain),
        };
        SettingRange.Require("the highest TX gain", run.CeilingDb ?? 0, -150, 150, "dB");
        if (run.FixedTxDb > run.CeilingDb)
        {
            throw new ArgumentException("--tx-gain is above --max-tx-gain");
        }

        OutputPath? report = guard.Output(parsed.GetValue(_report));
        if (report?.Path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw new ArgumentException("the report of check is JSON: give --report a name such as check.json");
        }

        radios.RequireDuplex();
        run.Report.Settings["arguments"] = parsed.Tokens.Select(token => token.Value).ToArray();
        try
        {
            return run.Run();
        }
        finally
        {
            // What was measured is kept even if a radio then failed, or the check was stopped.
            if (report is not null && run.Report.Readings.Count > 0)
            {
                JsonFile.Save(run.Report, report);
            }
        }
    }
}
