using System.CommandLine;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Cli.Options;

/// <summary>The radios that a command with both ends was asked to use.</summary>
/// <param name="Sender">Null if none was named.</param>
/// <param name="Receiver">Null if the sender receives too.</param>
/// <param name="Required">Fail if there is no radio, in place of using the emulator.</param>
internal sealed record RadioChoice(RadioProfile? Sender, RadioProfile? Receiver, double FrequencyHz, bool Required)
{
    /// <summary>For the emulator, should it stand in: the sender's rate and grid, or those of the flags.</summary>
    public required AirInterface Air { get; init; }
}

/// <summary>The flags of a command that can run both ends on radios.</summary>
internal sealed class LinkFlags
{
    private readonly Option<string?> _rxRadio = Flags.Text(
        "--rx-radio",
        "profile",
        "A second radio that receives (the same one)"
    );
    private readonly Option<bool> _require = new("--require-radio")
    {
        Description = "Fail if there is no radio, in place of using the emulator",
    };
    private readonly RadioFlags _radio;

    public LinkFlags(Command command)
    {
        _radio = new RadioFlags(command);
        Array.ForEach<Option>([_rxRadio, _require], command.Add);
    }

    public RadioChoice Read(ParseResult parsed)
    {
        bool required = parsed.GetValue(_require);
        if (_radio.Read(parsed) is not { } sender)
        {
            int? fftSize = parsed.GetValue(_radio.FftSize);
            double rateHz = parsed.GetValue(_radio.Rate) ?? ((fftSize ?? Grid.Air[0].Size) * Grid.SpacingHz);
            return new RadioChoice(null, null, 0, required) { Air = AirInterface.For(rateHz, fftSize) };
        }

        // Both ends take the narrower grid, and the faster radio resamples.
        RadioProfile? receiver = parsed.GetValue(_rxRadio) is { } name ? _radio.Adjust(parsed, ProfileFile.Resolve(name)) : null;
        int size = Math.Min(sender.FftSize, receiver?.FftSize ?? sender.FftSize);
        return new RadioChoice(
            sender with
            {
                FftSize = size,
            },
            receiver is null ? null : receiver with { FftSize = size },
            _radio.RequireFrequency(parsed),
            required
        )
        {
            Air = AirInterface.For(sender.SampleRateHz, size),
        };
    }
}
