using System.CommandLine;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that fit a sender to its amplifier.</summary>
internal sealed class PowerFlags
{
    private readonly Option<string?> _backoff = Flags.Text(
        "--backoff",
        "dB|auto",
        "How far the mean transmit power lies below full scale, from 3 to 30 dB. Under "
            + "12, the peaks are reduced to fit. With auto, it follows the SNR. A radio's profile may change the default. Default: 12."
    );
    private readonly Option<double?> _leadIn = Flags.Number(
        "--lead-in",
        "us",
        "Send a signal for this long before each burst, to switch on an amplifier that the signal itself keys."
    );

    public PowerFlags(Command command) => Array.ForEach<Option>([_backoff, _leadIn], command.Add);

    /// <exception cref="ArgumentException">The back-off is no number, or is out of range.</exception>
    public SendSettings Apply(ParseResult parsed, SendSettings settings) =>
        settings with
        {
            LeadInUs = parsed.GetValue(_leadIn),
            Backoff = parsed.GetValue(_backoff) switch
            {
                null => null,
                var word when word.Equals(Backoff.AutoName, StringComparison.OrdinalIgnoreCase) => Backoff.Auto,
                var text => Backoff.Of(
                    Flags.Parse(text, "dB") ?? throw new ArgumentException($"--backoff takes decibels or auto, not '{text}'")
                ),
            },
        };
}
