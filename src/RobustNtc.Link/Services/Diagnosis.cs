using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using static System.FormattableString;

namespace RobustNtc.Link.Services;

/// <summary>Says what was measured on a burst that failed or was spoilt.</summary>
/// <remarks>A cause and its remedy are named only if the measurements show that cause. Otherwise the text says what was seen.</remarks>
internal static class Diagnosis
{
    public const string NotHeard = "no preamble was found";

    // Clipping on this share of the samples is named whatever the SNR.
    private const double ClippedFrom = 0.01;

    // For a Gaussian signal clipped at 2 to 3.5 standard deviations, the distortion's share of the power is about this many times
    // the share of samples that were clipped.
    private const double DistortionPerClipped = 0.1;

    // Clipping or rounding is named once it makes up this share of the noise, and so costs over 1 dB of SNR.
    private const double TellingNoiseShare = 0.25;

    // Above this level, samples take few values because they are clipped hard, and not because they are quiet.
    private const double QuietBelowDbfs = -30;

    // An echo past the prefix spares the periodic preamble, and so looks like interference on all that follows.
    private const double WholeBodyShare = 0.95;

    // From here a channel changes noticeably between a report and the end of a 10 ms burst.
    private const double MovingFromHz = 20;

    // An antenna is dead below the first SNR if the other has the second's more, or at any SNR if the other has the third's more.
    // Even flat Rayleigh fading parts two antennas by that much only once in 160 bursts.
    private const double DeadBelowDb = -15,
        FarBehindDb = 10,
        HopelessDb = 25;

    // A smaller lag of Q is what two analogue filters give, and nothing that a user can mend.
    private const double TellingQLagSamples = 0.1;

    private const double TellingNarrowbandShare = 0.005;

    /// <summary>Why a burst has no cells to decode.</summary>
    public static string Explain(ReceivedBurst burst) =>
        burst switch
        {
            { Fault: BurstFault.Header } => Explain("the header failed its check", burst),
            { Fault: BurstFault.Format, Header: { Version: > BurstHeader.CurrentVersion and var version } } =>
                $"the burst has air format {version}, and this release reads up to {BurstHeader.CurrentVersion}: update the receiver",
            { Fault: BurstFault.Format } => "the header names a length or a format that this release cannot read",
            _ => Explain("the burst was cut short", burst),
        };

    /// <summary>A failure with what the channel was like, and with any fault that was found in the samples.</summary>
    public static string Explain(string failure, ReceivedBurst burst) =>
        Join(ExplainChannel(failure, burst.Measurement), Warning(burst))!;

    /// <summary>A failure with what the channel was like. The receiver does not know what the sender planned for.</summary>
    public static string ExplainChannel(string failure, BurstMeasurement seen)
    {
        string motion = seen.DopplerHz >= MovingFromHz ? Invariant($", with {seen.DopplerHz:F0} Hz of Doppler") : "";
        return Invariant($"{failure}; the SNR was {seen.SnrDb:F1} dB{motion}");
    }

    /// <summary>The faults in a burst's samples, which are worth mending even when the picture arrives.</summary>
    public static string? Warning(ReceivedBurst burst) =>
        Join(Break(burst), Antennas(burst), Skews(burst), Disturbance(burst), Narrowband(burst), Echo(burst.Measurement));

    /// <summary>Whether some cells tell much less than the others.</summary>
    public static bool HasErasures(BurstMeasurement seen) => HasSpoiltSymbols(seen) || seen.NarrowbandShare > 0;

    /// <summary>Those that are not null, as one line; null if all are.</summary>
    public static string? Join(params string?[] parts) =>
        parts.Any(part => part is not null) ? string.Join("; ", parts.OfType<string>()) : null;

    private static string? Break(ReceivedBurst burst) =>
        burst.Fault switch
        {
            BurstFault.Interrupted => "the next burst began before this one ended",
            BurstFault.Gap =>
                "the source marked a gap inside the burst: if a radio overflowed, lower the sample rate or the load on its host",
            BurstFault.Truncated => "the samples ended inside the burst",
            BurstFault.Unlocked => "the pilots were lost during the burst",
            _ => null,
        };

    private static bool HasSpoiltSymbols(BurstMeasurement seen) => seen.ErasedShare > 0 || seen.InterferedShare > 0;

    private static string? Narrowband(ReceivedBurst burst) =>
        burst.Measurement.NarrowbandShare >= TellingNarrowbandShare
            ? Invariant($"interference on a part of the band hit {100 * burst.Measurement.NarrowbandShare:0.#}% of the cells")
            : null;

    private static string? Skews(ReceivedBurst burst)
    {
        double rateHz = burst.Cells.Grid.SampleRateHz;
        return burst.Measurement.Antennas is [var first, var second]
            ? Join(Late("antenna 1", first), Late("antenna 2", second), QLag("antenna 1: ", first), QLag("antenna 2: ", second))
            : QLag("", burst.Measurement);

        string? Late(string name, BurstMeasurement? seen) =>
            seen is { LateSamples: > 0 } ? $"{name} is {Span(seen.LateSamples)} behind the other, which was corrected" : null;

        string? QLag(string prefix, BurstMeasurement? seen) =>
            seen is { QLagSamples: var lag } && Math.Abs(lag) >= TellingQLagSamples
                ? $"{prefix}Q is {Span(Math.Abs(lag))} {(lag > 0 ? "behind" : "ahead of")} I, which was corrected"
                : null;

        // The samples are the grid's. The time holds for a stream at any rate.
        string Span(double samples) =>
            Invariant($"{samples:0.#} {(Math.Round(samples, 1) == 1 ? "sample" : "samples")} ({1e6 * samples / rateHz:0.##} µs)");
    }

    private static string? Antennas(ReceivedBurst burst)
    {
        if (burst.Measurement.Antennas is [var first, var second])
        {
            return Join(Antenna("antenna 1", first, second), Antenna("antenna 2", second, first));
        }

        bool hasTwoStreams = burst.Header?.Shape.Grid.Streams > 1;
        return Join(
            Level(burst.Measurement),
            hasTwoStreams ? "the burst has two streams, which take two receive antennas" : null
        );
    }

    private static string? Antenna(string name, BurstMeasurement? own, BurstMeasurement? other)
    {
        if (own is null)
        {
            return $"{name} missed the burst";
        }

        double behindDb = (other?.SnrDb - own.SnrDb) ?? 0;
        double moreNoiseDb = other is null ? 0 : NoiseDbfs(own) - NoiseDbfs(other);

        // Clipping adds noise too, but never enough to hide the signal.
        bool clips = Clips(own) && own.SnrDb >= DeadBelowDb;
        if (!clips && behindDb > FarBehindDb && moreNoiseDb > FarBehindDb)
        {
            return Invariant($"{name} is noisy: it has {moreNoiseDb:F0} dB more noise than the other");
        }

        if (!clips && behindDb > (own.SnrDb < DeadBelowDb ? FarBehindDb : HopelessDb))
        {
            return $"{name} is dead or hears next to no signal: check its cable and gain";
        }

        return Level(own) is { } fault ? $"{name}: {fault}" : null;
    }

    private static string? Level(BurstMeasurement seen) =>
        seen switch
        {
            _ when IsCoarse(seen) && RoundingNoiseShare(seen) >= TellingNoiseShare => Invariant(
                $"the level of {seen.LevelDb:F0} dBFS uses few of the converter's bits: raise the RX gain"
            ),
            _ when Clips(seen) => Invariant(
                $"clipping on {Math.Round(100 * seen.Clipped, seen.Clipped < ClippedFrom ? 2 : 0)}% of samples: lower the RX gain"
            ),
            { Replaced: > 0 } => $"{seen.Replaced} values were not finite, or far too large",
            _ => null,
        };

    /// <summary>Samples with only a few values repeat their extremes without being clipped.</summary>
    private static bool IsCoarse(BurstMeasurement seen) => seen is { ConverterStep: > 0, LevelDb: < QuietBelowDbfs };

    public static bool Clips(BurstMeasurement seen) =>
        !IsCoarse(seen) && (seen.Clipped >= ClippedFrom || ClippingNoiseShare(seen) >= TellingNoiseShare);

    /// <summary>Light clipping hits only some symbols, which then stand out as noisy. Its distortion is set against their noise.</summary>
    private static double ClippingNoiseShare(BurstMeasurement seen) =>
        seen.Clipped
        * DistortionPerClipped
        * Math.Pow(10, seen.SnrDb / 10)
        / (seen.InterferedShare > 0 ? seen.InterferedShare : 1);

    /// <summary>Rounding adds a power of a twelfth of the squared step to each of I and Q.</summary>
    private static double RoundingNoiseShare(BurstMeasurement seen) =>
        seen.ConverterStep * seen.ConverterStep / 6 / Math.Pow(10, NoiseDbfs(seen) / 10);

    private static double NoiseDbfs(BurstMeasurement seen) => seen.LevelDb - (10 * Math.Log10(1 + Math.Pow(10, seen.SnrDb / 10)));

    private static string? Disturbance(ReceivedBurst burst) =>
        burst.Measurement switch
        {
            { SlipSamples: < 0 and var cut } => $"{-cut} samples were dropped inside the burst",
            { SlipSamples: > 0 and var added } => $"{added} samples were inserted into the burst",
            _ when burst.Fault != BurstFault.None => null,
            { InterferedShare: >= WholeBodyShare } seen when Echo(seen) is not null => null,
            { ErasedShare: 0 } seen when Clips(seen) => null,
            var seen when HasSpoiltSymbols(seen) => Invariant(
                $"a rise in noise or a drop in signal spoilt {100 * Math.Max(seen.ErasedShare, seen.InterferedShare):0.#}% of the burst"
            ),
            _ => null,
        };

    /// <summary>An echo outside the prefix acts as noise. It is named once it is about half as strong as the noise at one antenna.</summary>
    private static string? Echo(BurstMeasurement seen) =>
        seen.EchoOutsidePrefix > 0.01
        && seen.EchoOutsidePrefix * Math.Pow(10, (seen.Antennas.Max(antenna => antenna?.SnrDb) ?? seen.SnrDb) / 10) > 0.5
            ? Invariant(
                $"{100 * seen.EchoOutsidePrefix:F0}% of the power came in echoes past the cyclic prefix: send with the long prefix"
            )
            : null;
}
