using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Ends;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc loopback.</summary>
internal sealed class LoopbackCommand : BothEndsCommand
{
    private readonly Option<GridKind?> _grid = Flags.Choice(
        "--grid",
        "air: the waveform that goes on air. paper: all 512 subcarriers, perfect channel knowledge (air)",
        new Dictionary<string, GridKind> { ["air"] = GridKind.Air, ["paper"] = GridKind.Paper }
    );
    private readonly ChannelFlags _channel;

    public LoopbackCommand()
        : base("loopback", "Send pictures through the channel emulator.", "photo.jpg --snr 5 --air-time 10ms --report run.json")
    {
        Add(_grid);
        _channel = new(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop) =>
        parsed.GetValue(_grid) == GridKind.Paper && View.IsAsked(parsed)
            ? throw new ArgumentException("the paper grid has no samples to show: leave out --view")
            : base.Run(parsed, terminal, stop);

    protected override Exit Send(
        ParseResult parsed,
        Session session,
        IEnumerable<Frame> frames,
        SendSettings sending,
        CancellationToken stop
    )
    {
        ChannelSettings channel = _channel.Read(parsed);
        if (parsed.GetValue(_grid) != GridKind.Paper)
        {
            return session.Emulate(frames, sending, channel, stop);
        }

        var link = sending.Fps is null
            ? new PaperLink(session.Model, sending, channel)
            : throw new ArgumentException("the paper grid has no samples to pace: leave out --fps");
        session.Settings["channel"] = channel;
        session.Note("on the paper grid both ends know the channel perfectly, and side information is charged at capacity");
        return session.Run("emulator", Grid.Paper, Grid.Paper.SampleRateHz, () => link.Run(frames, session.Results, stop));
    }
}
