using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using static System.FormattableString;

namespace RobustNtc.Radio.Emulation;

/// <summary>Tells the user where valid settings of the emulator do something that may not be what was meant.</summary>
internal static class EmulationNotes
{
    public static IEnumerable<string> For(ChannelSettings channel, AirInterface air)
    {
        if (channel is { PlanSnrDb: not null, OpenLoop: false })
        {
            yield return "without --open-loop, --plan-snr counts only while no channel report comes";
        }

        if (channel is { FeedbackDelayMs: > 0, HasBlockFades: true, FadeEvery: 1 })
        {
            yield return "each picture meets a new fade, which no late report describes: give --doppler or --fade-every";
        }

        if (channel is { AntennaCorrelation: not AntennaCorrelation.Low, TxAntennas: 1, RxAntennas: 1 })
        {
            yield return "--antenna-correlation counts only with two antennas at one end or both";
        }

        if (air.SampleRateHz != air.Grid.SampleRateHz)
        {
            yield return Invariant(
                $"{air.SampleRateHz / 1e6} MS/s carries the grid of {air.Grid.SampleRateHz / 1e6} MS/s: the emulator runs at that rate, and the SNR is over that band"
            );
        }
    }
}
