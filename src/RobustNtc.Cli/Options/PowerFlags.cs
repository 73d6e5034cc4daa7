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
        "The mean power below full scale, from 3 to 30. Under 12, peaks are reduced. auto suits it to the SNR. (12)"
    );
    private readonly Option<double?> _leadIn = Flags.Number(
        "--lead-in",
        "us",
        "A signal before each burst, which opens an amplifier"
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
