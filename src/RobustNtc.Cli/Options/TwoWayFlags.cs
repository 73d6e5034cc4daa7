using System.CommandLine;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;

namespace RobustNtc.Cli.Options;

/// <summary>The flags by which one end's feedback goes by UDP or by radio.</summary>
internal sealed class TwoWayFlags
{
    public const string Air = "air";

    private readonly Option<string?> _feedback;
    private readonly Option<double?> _returnFrequency = Flags.Number(
        "--return-frequency",
        "Hz",
        "Put the replies of --feedback air on this second frequency. "
            + "It needs a full-duplex radio, and the same value at both ends."
    );
    private readonly Direction _replies;

    /// <param name="replies">The direction in which replies pass this end's radio.</param>
    /// <param name="udpHelp">What an address means at this end.</param>
    public TwoWayFlags(Command command, Direction replies, string udpHelp)
    {
        _replies = replies;
        _feedback = Flags.Text(
            "--feedback",
            "air|host:port",
            "How channel reports return to the sender. With air they come "
                + $"by radio, along with acknowledgements and data. {udpHelp}"
        );
        Array.ForEach<Option>([_feedback, _returnFrequency], command.Add);
    }

    public static bool IsAir(string? value) => Air.Equals(value, StringComparison.OrdinalIgnoreCase);

    public bool IsByAir(ParseResult parsed) => IsAir(parsed.GetValue(_feedback));

    /// <summary>Null unless feedback goes by UDP.</summary>
    public string? Address(ParseResult parsed) => IsByAir(parsed) ? null : parsed.GetValue(_feedback);

    /// <param name="radios">How many were named.</param>
    /// <param name="returnFlag">The flag for bytes that go from the receiver to the sender, if it was given.</param>
    /// <exception cref="ArgumentException">A flag needs --feedback air, or that needs a radio.</exception>
    public void Check(ParseResult parsed, int radios, string? returnFlag)
    {
        if (IsByAir(parsed) && radios != 1)
        {
            throw new ArgumentException(
                "--feedback air needs one radio that sends and receives: give --radio once, and --frequency"
            );
        }

        if (
            !IsByAir(parsed)
            && (returnFlag ?? (parsed.GetValue(_returnFrequency) is null ? null : _returnFrequency.Name)) is { } idle
        )
        {
            throw new ArgumentException($"{idle} is for what returns by radio: give --feedback air at both ends");
        }
    }

    /// <summary>The radio as it runs both ways. The replies use one antenna, unless its driver needs as many in both directions.</summary>
    /// <param name="keepsRate">The user has named a rate or an FFT size.</param>
    /// <exception cref="ArgumentException">It has only one direction.</exception>
    public RadioProfile Adjust(RadioProfile profile, bool keepsRate)
    {
        if (profile.Tx is null || profile.Rx is null)
        {
            throw new ArgumentException(
                $"the radio '{profile.Name}' can only {(profile.Tx is null ? "receive" : "transmit")}, and --feedback air needs both"
            );
        }

        int own = _replies == Direction.Rx ? profile.TxAntennas : profile.RxAntennas,
            other = profile.TwoChannels.NeedsEqualDirections ? own : 1;
        profile = keepsRate || profile.HalfDuplex ? profile : profile.InDuplex();
        return _replies == Direction.Rx ? profile with { RxAntennas = other } : profile with { TxAntennas = other };
    }

    /// <inheritdoc cref="SoapyRadio.OpenPort" path="/exception"/>
    public RadioPort Open(ParseResult parsed, SoapyRadio radio) => radio.OpenPort(_replies, parsed.GetValue(_returnFrequency));
}
