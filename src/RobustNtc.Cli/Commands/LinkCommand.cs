using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc link.</summary>
internal sealed class LinkCommand : CliCommand
{
    private readonly Argument<string[]> _inputs = SendingFlags.Inputs(ArgumentArity.ZeroOrMore);
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "Where the received pictures go (received), or - for PPM frames on standard output"
    );
    private readonly SendingFlags _sending;
    private readonly RunFlags _run;
    private readonly LinkFlags _link;

    public LinkCommand()
        : base(
            "link",
            "Run both ends on a radio, or on the emulator if none is attached.",
            "photo.jpg --radio b200 --frequency 2.45GHz"
        )
    {
        Add(_inputs);
        Add(_out);
        (_link, _run, _sending) = (new(this), new(this), new(this));
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        SendSettings sending = _sending.Read(parsed);
        var session = new Session(
            parsed,
            _run,
            terminal,
            Ends.Both,
            parsed.GetValue(_inputs) ?? [],
            parsed.GetValue(_out) ?? "received"
        );
        return _link.Run(
            parsed,
            session,
            session.Frames(sending, parsed.GetValue(_sending.Frames), parsed.GetValue(_sending.Size), stop),
            sending,
            new ChannelSettings(),
            stop
        );
    }
}
