using System.CommandLine;
using RobustNtc.Loopback;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that say what an emulated link's transmitter learns of the channel.</summary>
internal sealed class FeedbackFlags
{
    private readonly Option<bool> _openLoop = new("--open-loop")
    {
        Description = "Give the sender no channel reports, as in a broadcast. It then plans for --plan-snr.",
    };
    private readonly Option<double?> _planSnr = Flags.Number(
        "--plan-snr",
        "dB",
        "The mean SNR that the sender assumes while it has no channel "
            + "report. It does not change the channel. Default: the value of --snr."
    );
    private readonly Option<double?> _delay = Flags.Number(
        "--feedback-delay",
        "ms",
        "Delay each channel report by this long on its way to the sender. Default: 0."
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
