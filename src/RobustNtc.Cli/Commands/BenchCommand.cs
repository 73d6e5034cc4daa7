using System.CommandLine;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Codec;
using RobustNtc.Lab.Benchmarks;
using RobustNtc.Link;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc bench: times each stage of the modem and the codec by itself, on this machine.</summary>
internal sealed class BenchCommand : CliCommand
{
    private readonly Option<double?> _time = Flags.Number("--time", "s", "How long each stage is timed (0.5)");
    private readonly RunFlags _run;

    public BenchCommand()
        : base("bench", "Measure each stage's speed, after checking its output.", "--report bench.json")
    {
        Add(_time);
        _run = new RunFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        double seconds = parsed.GetValue(_time) ?? 0.5;
        SettingRange.Require("the time per stage", seconds, 0, 600, "s");
        string? path = parsed.GetValue(_run.Report);
        Model model = _run.LoadModel(parsed);
        List<StageSpeed> stages = [];
        var clock = new Stopclock(
            TimeSpan.FromSeconds(seconds),
            stage =>
            {
                stages.Add(stage);
                terminal.Line(
                    FormattableString.Invariant(
                        $"{stage.Name,-12}{stage.Rate,9:F1} {stage.Unit,-11}{stage.Ms.P50,10:F3}{stage.Ms.P99,10:F3}  {stage.Work}"
                    )
                );
            },
            stop
        );
        terminal.Line($"{"stage",-12}{"speed",9} {"",-11}{"median ms",10}{"p99 ms",10}");
        new ModemBench(clock).Run();
        CodecBench.Run(model, clock);

        double Rate(string name) => stages.Single(stage => stage.Name == name).Rate;
        if (path is not null)
        {
            JsonFile.Save(
                new
                {
                    FormatVersion = 1,
                    Repeatable = true,
                    ModemTxMsps = Rate(ModemBench.Transmit),
                    ModemRxMsps = Rate(ModemBench.Receive),

                    // The share of one core that looking for preambles takes at the full sample rate.
                    IdleSearchCoreShare = Grid.Air[0].SampleRateHz / 1e6 / Rate(ModemBench.Search),
                    Model = model.Identity,
                    Cores = Environment.ProcessorCount,
                    VectorBits = VectorBits(),
                    Runtime = RuntimeInformation.FrameworkDescription,
                    Stages = stages,
                },
                path
            );
        }

        return Exit.Finished;
    }

    /// <summary>The widest SIMD registers that the runtime uses here; 0 if none.</summary>
    private static int VectorBits() =>
        (Vector512.IsHardwareAccelerated, Vector256.IsHardwareAccelerated, Vector128.IsHardwareAccelerated) switch
        {
            (true, _, _) => 512,
            (_, true, _) => 256,
            (_, _, true) => 128,
            _ => 0,
        };
}
