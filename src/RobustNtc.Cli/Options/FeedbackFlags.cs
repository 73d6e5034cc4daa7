using System.CommandLine;
using RobustNtc.Loopback;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that say what an emulated link's transmitter learns of the channel.</summary>
internal sealed class FeedbackFlags
{
    private readonly Option<bool> _openLoop = new("--open-loop")
    {
        Description = "Send with no soundings and no channel reports",
    };
    private readonly Option<double?> _planSnr = Flags.Number(
        "--plan-snr",
        "dB",
        "With no reports, plan for fading about this mean SNR (--snr)"
    );
    private readonly Option<double?> _delay = Flags.Number(
        "--feedback-delay",
        "ms",
        "Channel reports arrive this much later (0)"
    );

    public FeedbackFlags(Command command) => Array.ForEach<Option>([_openLoop, _planSnr, _delay], command.Add);

    /// <summary>The channel, with the return path that the flags ask for.</summary>
    public ChannelSettings Apply(ParseResult parsed, ChannelSettings channel) =>
        channel with
        {
            OpenLoop = parsed.GetValue(_openLoop),
            PlanSnrDb = parsed.GetValue(_planSnr),
            FeedbackDelayMs = parsed.GetValue(_delay) ?? 0,
        };
}
