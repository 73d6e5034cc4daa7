using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Benchmarks;
using RobustNtc.Lab.Figures;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc latency: runs both ends at a steady frame rate, and shows how long each stage keeps a picture.</summary>
internal sealed class LatencyCommand : CliCommand
{
    private const double DefaultFps = 30;
    private const int DefaultFrames = 300;

    private readonly Argument<string[]> _inputs = SendingFlags.Inputs();
    private readonly Option<string?> _plot = Flags.Text(
        "--plot",
        "file",
        "Draw the histogram in this PNG or SVG file. Without it, the plot goes beside the report, or into latency.png."
    );
    private readonly SendingFlags _sending;
    private readonly RunFlags _run;
    private readonly LinkFlags _link;
    private readonly ChannelFlags _channel;
    private readonly FeedbackFlags _feedback;

    public LatencyCommand()
        : base(
            "latency",
            $"Measure latency by stage, on the emulator at the true sample rate or on a radio. Unless told, it sends {DefaultFrames} test cards of 256x256 at {DefaultFps} a second.",
            "--size 256x256 --fps 60 --snr 15 --report latency.json"
        )
    {
        Add(_inputs);
        Add(_plot);
        _run = new RunFlags(this);
        _sending = new SendingFlags(this);
        AntennaFlags.Add(this);
        _channel = new ChannelFlags(this);
        _link = new LinkFlags(this);
        _feedback = new FeedbackFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        SendSettings sending = _sending.Read(parsed);
        sending = sending with { Fps = sending.Fps ?? DefaultFps };
        ChannelSettings channel = _feedback.Apply(parsed, _channel.Read(parsed));
        string[] inputs = parsed.GetValue(_inputs) ?? [];
        string plot = parsed.GetValue(_plot) ?? PlotBeside(parsed.GetValue(_run.Report), "latency.png");
        using var session = new Session(_run.Read(parsed, guard, stop), terminal, LinkEnds.Both, inputs, null)
        {
            ListsPictures = false,
        };
        guard.AddOutput(plot, _plot.Name);
        Traffic traffic = session.Traffic(
            sending,
            parsed.GetValue(_sending.Frames) ?? DefaultFrames,
            parsed.GetValue(_sending.Size) ?? (inputs.Length == 0 ? (256, 256) : null)
        );
        RadioChoice radios = _link.Read(parsed);
        bool isEmulated = !radios.Required && radios.Sender is null;
        EndDelays? alone = null;
        if (isEmulated && channel is { TxAntennas: 1, RxAntennas: 1 } && traffic.Pictures is { } pictures)
        {
            var ends = new EndsAlone(
                session.Model,
                sending,
                channel.On(radios.Air.Grid.OccupancyGain),
                new(radios.Air.Grid),
                session.Key
            );
            traffic.Pictures = ends.Keep(pictures);
            session.Complete = summary =>
                summary is { Received: > 0, AirTimeMs: { } airTimeMs } && !stop.IsCancellationRequested
                    ? summary with
                    {
                        Alone = alone = ends.Measure(airTimeMs, stop),
                    }
                    : summary;
        }

        Exit exit = isEmulated
            ? session.Emulate(traffic, channel, radios.Air)
            : RadioRun.Run(radios, session, traffic, channel, stop);
        ShowLatencies(Summary.Of(session.Results) with { Alone = alone }, session.Results, sending, guard.Output(plot), terminal);
        return exit;
    }

    public static string PlotBeside(string? report, string otherwise) =>
        Path.HasExtension(report) && Path.GetExtension(report) != ".png" ? Path.ChangeExtension(report, ".png") : otherwise;

    /// <summary>Prints a table by stage and draws the histogram, if any picture arrived.</summary>
    private static void ShowLatencies(
        Summary summary,
        RunResults results,
        SendSettings sending,
        OutputPath plot,
        Terminal terminal
    )
    {
        if (summary is not { LatencyMs: { } total, StagesMs: { } stages })
        {
            return;
        }

        (string Name, Percentiles? Ms)[] rows =
        [
            .. stages.Select(stage => (stage.Key, stage.Value)),
            ("total", total),
            ("sender adds", summary.SenderAddsMs),
            ("receiver adds", summary.ReceiverAddsMs),
            ("sender adds, alone", summary.Alone?.SenderAddsMs),
            ("receiver adds, alone", summary.Alone?.ReceiverAddsMs),
            ("total, each end alone", summary.Alone?.LatencyMs),
        ];
        terminal.Line($"{"stage",-22}{"median ms",11}{"p99 ms",11}{"max ms",11}");
        foreach (var (name, ms) in rows.Where(row => row.Ms is not null))
        {
            terminal.Line(FormattableString.Invariant($"{name,-22}{ms!.P50,11:F2}{ms.P99,11:F2}{ms.Max,11:F2}"));
        }

        PictureResult first = results.Log.First();
        string title = FormattableString.Invariant(
            $"{first.Width}x{first.Height} at {sending.Fps} a second, {summary.Received} of {summary.Sent} received"
        );
        LatencyPlot.Save([.. results.Log.Select(picture => picture.LatencyMs).OfType<double>()], total, title, plot);
        terminal.Line($"histogram in {plot}");
    }
}
