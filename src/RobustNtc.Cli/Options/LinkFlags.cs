using System.CommandLine;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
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

    /// <summary>Which bursts the receiving radio decodes: it hears strangers too.</summary>
    public ReceivePolicy? Policy { get; init; }

    /// <summary>One radio is to send and receive, whether it was named once or twice.</summary>
    public bool IsOneRadio { get; init; }

    /// <exception cref="ArgumentException">One half-duplex radio is to send and receive.</exception>
    public void RequireDuplex()
    {
        if (IsOneRadio && Sender is { HalfDuplex: true })
        {
            throw new ArgumentException(
                $"the radio '{Sender.Name}' cannot send and receive at once: name another with --rx-radio"
            );
        }
    }
}

/// <summary>The flags of a command that can run both ends on radios.</summary>
internal sealed class LinkFlags
{
    private readonly Option<string?> _rxRadio = Flags.Text(
        "--rx-radio",
        "profile",
        "Receive on this second radio. Without it, one radio sends and receives."
    );
    private readonly Option<string?> _rxDevice = Flags.Text(
        "--rx-device",
        "arguments",
        "More SoapySDR arguments for --rx-radio. Without it, that radio "
            + "takes those of --device, except a serial number or an address."
    );
    private readonly Option<bool> _require = new("--require-radio")
    {
        Description = "Fail if there is no radio, and do not fall back on the emulator.",
    };
    private readonly PolicyFlags? _policy;

    /// <param name="runsLink">False for a command that only measures the radios, and so has no --require-radio or --schemes.</param>
    public LinkFlags(Command command, bool runsLink = true)
    {
        Radio = new RadioFlags(command);
        command.Add(_rxRadio);
        command.Add(_rxDevice);
        if (runsLink)
        {
            command.Add(_require);
            _policy = new PolicyFlags(command);
        }
    }

    public RadioFlags Radio { get; }

    public RadioChoice Read(ParseResult parsed)
    {
        bool required = parsed.GetValue(_require);
        if (Radio.Named(parsed) is not { } namedSender)
        {
            var emulated = AirInterface.For(Radio.RateWithoutProfile(parsed), parsed.GetValue(Radio.FftSize));
            return new RadioChoice(null, null, 0, required) { Air = emulated };
        }

        string device = parsed.GetValue(Radio.Device) ?? "";
        RadioProfile sender = Radio.Adjust(parsed, namedSender.WithDevice(device));
        RadioProfile? receiver = null;
        bool isOneRadio = true;
        if (parsed.GetValue(_rxRadio) is { } name)
        {
            RadioProfile namedReceiver = ProfileFile.Resolve(name);
            receiver = Radio.Adjust(
                parsed,
                namedReceiver.WithDevice(parsed.GetValue(_rxDevice) ?? DeviceArguments.Shareable(device))
            );

            // Two kinds of radio stay two, even where --device sends both to one stand-in driver.
            isOneRadio = receiver.Device == sender.Device && namedReceiver.Driver == namedSender.Driver;
        }
        else if (parsed.GetValue(_rxDevice) is not null)
        {
            throw new ArgumentException("--rx-device needs --rx-radio");
        }

        // A rate or an FFT size that the user asked for stands.
        RadioProfile slower = sender.InDuplex();
        if (isOneRadio && parsed.GetValue(Radio.Rate) is null && !(parsed.GetValue(Radio.FftSize) > slower.FftSize))
        {
            sender = slower;
            receiver = receiver?.InDuplex();
        }

        // Both ends take the narrower grid, and the faster radio resamples.
        int fftSize = Math.Min(sender.FftSize, receiver?.FftSize ?? sender.FftSize);
        sender = sender.At(sender.SampleRateHz, fftSize) with { FftSizeIsOpen = false };
        receiver = receiver is null ? null : receiver.At(receiver.SampleRateHz, fftSize) with { FftSizeIsOpen = false };
        return new RadioChoice(sender, receiver, Radio.RequireFrequency(parsed), required)
        {
            Air = sender.Air(),
            IsOneRadio = isOneRadio,
            Policy = _policy?.ReadSchemes(parsed),
        };
    }
}
