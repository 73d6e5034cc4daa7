using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using static System.FormattableString;

namespace RobustNtc.Link.Ends;

/// <summary>Says why a burst failed and, where the measurements show it, what to do.</summary>
internal static class Diagnosis
{
    public const string NotHeard = "no preamble was found: the signal is too weak, off frequency or absent";

    // OFDM reaches its peak on one sample in a thousand; many more there means that something is cutting it off.
    private const double ClippedFrom = 0.01;

    public static string Explain(ReceivedBurst burst) =>
        burst.Fault switch
        {
            BurstFault.Header => Explain("the header failed its check", burst.Measurement),
            BurstFault.Format when burst.Header is { Version: not (1 or BurstHeader.CurrentVersion) and var version } =>
                $"the burst has air format {version}, and this release reads {BurstHeader.CurrentVersion}: update the receiver",
            BurstFault.Format => "the header's length is past the limit",
            BurstFault.Interrupted =>
                "the next burst began before this one ended: samples were dropped on the way; try a lower sample rate",
            BurstFault.Gap => "the radio overflowed during the burst: lower the sample rate, or the load on this host",
            BurstFault.Truncated => "the samples ended inside the burst",
            _ => Explain("the pilots were lost during the burst, as when a radio drops or inserts samples", burst.Measurement),
        };

    public static string Explain(string failure, BurstMeasurement seen) =>
        Warning(seen) is { } warning ? $"{failure}; {warning}"
        : seen.SnrDb < 0 ? Invariant($"{failure}; the SNR was {seen.SnrDb:F1} dB: raise the signal level")
        : Invariant(
            $"{failure}; the SNR was {seen.SnrDb:F1} dB: the sender planned for more, so give it feedback or a lower --snr"
        );

    /// <summary>A fault of the radio that is worth mending even when the picture arrives.</summary>
    public static string? Warning(BurstMeasurement seen) =>
        seen.Clipped >= ClippedFrom && seen.LevelDb < -30
            ? Invariant($"the level of {seen.LevelDb:F0} dBFS uses few of the converter's bits: raise the RX gain")
        : seen.Clipped >= ClippedFrom ? Invariant($"clipping on {100 * seen.Clipped:F0}% of samples: lower the RX gain")
        : seen.Replaced > 0 ? $"{seen.Replaced} values were not finite: check the sample format"
        : null;
}
