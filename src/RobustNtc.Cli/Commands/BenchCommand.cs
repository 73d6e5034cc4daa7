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
    // Of one core. It leaves room for a channel that moves, and for the radio's driver.
    private const double MaxModemShare = 0.5;

    private readonly Option<double?> _time = Flags.Number("--time", "s", "How long each stage is timed. Default: 0.5.");
    private readonly RunFlags _run;

    public BenchCommand()
        : base("bench", "Measure the speed of each stage, and what this computer can carry.", "--report bench.json")
    {
        Add(_time);
        _run = new RunFlags(this, runsLink: false);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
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
        List<Capacity> capacities = ShowCapacity(model, TimeSpan.FromSeconds(seconds), terminal, stop);
        var rates = CapacityBench.SampleRates(Rate(ModemBench.Receive));
        terminal.Line($"{"sample rate",-26}{"of a core to receive",7}");
        foreach (var (rateHz, share) in rates)
        {
            string name = FormattableString.Invariant($"{rateHz / 1e6} MS/s");
            terminal.Line(
                FormattableString.Invariant(
                    $"{name,-26}{100 * share,6:F0}%{(share > MaxModemShare ? ", which is too much" : "")}"
                )
            );
        }

        if (path is not null)
        {
            JsonFile.Save(
                new BenchReport
                {
                    ModemTxMsps = Rate(ModemBench.Transmit),
                    ModemRxMsps = Rate(ModemBench.Receive),
                    IdleSearchCoreShare = Grid.Air[0].SampleRateHz / 1e6 / Rate(ModemBench.Search),
                    Model = model.Identity,
                    Cores = Environment.ProcessorCount,
                    VectorBits = VectorBits(),
                    Runtime = RuntimeInformation.FrameworkDescription,
                    Stages = stages,
                    Capacity = capacities,
                    MaxSampleRateHz = rates.LastOrDefault(rate => rate.CoreShare <= MaxModemShare).RateHz,
                },
                guard.Output(path)
            );
        }

        return Exit.Finished;
    }

    /// <summary>Nothing for the paper's models, which are too slow for a live link.</summary>
    private static List<Capacity> ShowCapacity(Model model, TimeSpan each, Terminal terminal, CancellationToken stop)
    {
        List<Capacity> capacities = [];
        terminal.Line("");
        terminal.Line("This machine can carry, with one end running:");
        if (TorchModels.Handles(model.Archive.Field("architecture")))
        {
            return capacities;
        }

        var bench = new CapacityBench(model, each, stop);
        terminal.Line($"{"frames a second",-26}{"tx",7}{"rx",7}");
        foreach (bool interFrame in model.Codec is CompleteCodec ? [false, true] : (bool[])[false])
        {
            foreach (var (width, height) in CapacityBench.Sizes)
            {
                Capacity found = bench.Measure(width, height, interFrame);
                capacities.Add(found);
                terminal.Line(
                    FormattableString.Invariant(
                        $"{$"{width}x{height}{(interFrame ? " --inter-frame" : "")}",-26}{found.TxFps,7:F0}{found.RxFps,7:F0}"
                    )
                );
            }
        }

        return capacities;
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
