using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Commands;

/// <summary>What loopback and link share: they send pictures, and write what arrived.</summary>
internal abstract class BothEndsCommand : CliCommand
{
    // For a run that is watched and has no end.
    private const double WatchedFps = 10;

    private readonly Argument<string[]> _inputs = SendingFlags.Inputs();
    private readonly OutFlag _out = new(unset: "Default: received.");
    private readonly SendingFlags _sending;
    private readonly RunFlags _run;

    protected BothEndsCommand(string name, string description, string example)
        : base(name, $"{description} With --view and no --frames, it repeats the inputs until Ctrl-C.", example)
    {
        Add(_inputs);
        Add(_out);
        _run = new RunFlags(this);
        RunFlags.AddReconnect(this);
        _sending = new SendingFlags(this);
        AntennaFlags.Add(this);
        PayloadFlags.AddSending(this);
        PayloadFlags.AddReceiving(this);
        View = new ViewFlags(this);
    }

    protected ViewFlags View { get; }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        SendSettings sending = _sending.Read(parsed);
        int? count = parsed.GetValue(_sending.Frames);
        using LiveView? view = View.Open(parsed, terminal);
        bool endless = view is not null && count is null;
        sending = endless ? sending with { Fps = sending.Fps ?? WatchedFps } : sending;
        using var session = new Session(
            _run.Read(parsed, guard, stop),
            terminal,
            LinkEnds.Both,
            parsed.GetValue(_inputs) ?? [],
            parsed.GetValue(_out) is [_, ..] outputs ? outputs
                : endless ? null
                : ["received"]
        )
        {
            View = view,
        };
        return Send(
            parsed,
            session,
            session.Traffic(sending, endless ? int.MaxValue : count, parsed.GetValue(_sending.Size)),
            stop
        );
    }

    /// <summary>Runs the session over this command's medium: the emulator, or radios.</summary>
    protected abstract Exit Send(ParseResult parsed, Session session, Traffic traffic, CancellationToken stop);
}
