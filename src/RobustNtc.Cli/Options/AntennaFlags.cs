using System.CommandLine;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Loopback;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that count the antennas. Every command with an end of the link takes all three, so that a script can share them.</summary>
internal static class AntennaFlags
{
    private const string TxName = "--tx-antennas";
    private const string RxName = "--rx-antennas";
    private const string CorrelationName = "--antenna-correlation";

    private static readonly Dictionary<string, int> Counts = new() { ["1"] = 1, ["2"] = 2 };

    public static void Add(Command command)
    {
        command.Add(
            Flags.Choice(
                TxName,
                "The number of transmit antennas, which share the power. A receiver learns it from each burst. Default: 1.",
                Counts
            )
        );
        command.Add(
            Flags.Choice(
                RxName,
                "The number of receive antennas. A sender with no channel report plans for "
                    + "their combined SNR. Without it, there is one, or as many as a recording has.",
                Counts
            )
        );
        command.Add(
            Flags.Choice(
                CorrelationName,
                "How alike two antennas fade on the emulator, by the levels of 3GPP TS 38.101-4. Default: low.",
                Enum.GetValues<AntennaCorrelation>().ToDictionary(Setting.Word)
            )
        );
    }

    /// <summary>Null if it was not given.</summary>
    public static int? Tx(ParseResult parsed) => parsed.GetValue<int?>(TxName);

    /// <inheritdoc cref="Tx"/>
    public static int? Rx(ParseResult parsed) => parsed.GetValue<int?>(RxName);

    public static RadioProfile Apply(ParseResult parsed, RadioProfile profile) =>
        profile with
        {
            TxAntennas = Tx(parsed) ?? 1,
            RxAntennas = Rx(parsed) ?? 1,
        };

    public static ChannelSettings Apply(ParseResult parsed, ChannelSettings channel) =>
        channel with
        {
            TxAntennas = Tx(parsed) ?? 1,
            RxAntennas = Rx(parsed) ?? 1,
            AntennaCorrelation = parsed.GetValue<AntennaCorrelation?>(CorrelationName) ?? default,
        };
}
