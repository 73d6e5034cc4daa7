using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Pipelines;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc loopback.</summary>
internal sealed class LoopbackCommand : CliCommand
{
    private readonly Argument<string[]> _inputs = SendingFlags.Inputs(ArgumentArity.ZeroOrMore);
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "Where the received pictures go (received), or - for PPM frames on standard output"
    );
    private readonly Option<GridKind?> _grid = Flags.Choice(
        "--grid",
        "air: the waveform that goes on air. paper: all 512 subcarriers, perfect channel knowledge (air)",
        new Dictionary<string, GridKind> { ["air"] = GridKind.Air, ["paper"] = GridKind.Paper }
    );

    private readonly SendingFlags _sending;
    private readonly RunFlags _run;
    private readonly ChannelFlags _channel;

    public LoopbackCommand()
        : base("loopback", "Send pictures through the channel emulator.", "photo.jpg --snr 5 --air-time 10ms --report run.json")
    {
        Add(_inputs);
        Add(_out);
        Add(_grid);
        (_run, _sending, _channel) = (new(this), new(this), new(this));
    }

    /// <summary>Runs both ends over the emulator.</summary>
    public static Exit Emulate(
        Session session,
        IEnumerable<Frame> frames,
        SendSettings sending,
        ChannelSettings channel,
        CancellationToken stop
    )
    {
        var link = new EmulatedLink(session.Model, sending, channel, AirInterface.Default);
        session.Settings["channel"] = channel;
        session.Complete = summary => summary with { Overflows = link.Radio.Overflows };
        return session.Run("emulator", AirInterface.Default.Grid, AirInterface.Default.Grid.SampleRateHz, () =>
            link.Run(frames, session.Ledger, stop)
        );
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        var (sending, channel) = (_sending.Read(parsed), _channel.Read(parsed));
        var session = new Session(
            parsed,
            _run,
            terminal,
            Ends.Both,
            parsed.GetValue(_inputs) ?? [],
            parsed.GetValue(_out) ?? "received"
        );
        IEnumerable<Frame> frames = session.Frames(
            sending,
            parsed.GetValue(_sending.Frames),
            parsed.GetValue(_sending.Size),
            stop
        );
        if (parsed.GetValue(_grid) != GridKind.Paper)
        {
            return Emulate(session, frames, sending, channel, stop);
        }

        var link = sending.Fps is null
            ? new PaperLink(session.Model, sending, channel)
            : throw new ArgumentException("the paper grid has no samples to pace: leave out --fps");
        session.Settings["channel"] = channel;
        session.Note("on the paper grid both ends know the channel perfectly, and side information is charged at capacity");
        return session.Run("emulator", Grid.Paper, Grid.Paper.SampleRateHz, () => link.Run(frames, session.Ledger, stop));
    }
}
