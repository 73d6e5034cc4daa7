using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Loopback;
using RobustNtc.Radio;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc link: runs both ends in this process, on one radio or two.</summary>
internal sealed class LinkCommand : BothEndsCommand
{
    private readonly LinkFlags _link;
    private readonly HeardFlags _heard;

    public LinkCommand()
        : base(
            "link",
            "Send and receive pictures on radios, in one process. If no radio is attached, it uses the emulator.",
            "photo.jpg --radio b200 --frequency 2.45GHz"
        )
    {
        _link = new LinkFlags(this);
        _heard = new HeardFlags(this);
    }

    protected override Exit Send(ParseResult parsed, Session session, Traffic traffic, CancellationToken stop)
    {
        using HeardOutputs heard = _heard.Read(parsed, session.Guard);
        session.Heard = heard;
        return RadioRun.Run(_link.Read(parsed), session, traffic, AntennaFlags.Apply(parsed, new ChannelSettings()), stop);
    }
}
