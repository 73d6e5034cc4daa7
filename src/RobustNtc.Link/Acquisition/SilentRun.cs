using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using static System.FormattableString;

namespace RobustNtc.Link.Acquisition;

/// <summary>Tells the user what was in the samples of a run that decoded no burst, and what to try.</summary>
/// <param name="Explanation">The level and the occupied band, and then any advice.</param>
/// <param name="Working">Other settings, under which the samples do hold bursts. Null if none were found.</param>
internal sealed record SilentRun(string Explanation, AirInterface? Working = null)
{
    // OFDM at a sound level clips on fewer than one value in a thousand.
    private const double OverdrivenShare = 0.01;

    // Below this, an 8-bit converter's own noise is all that is left.
    private const double FaintDbfs = -45;

    // The receiver searches about this far for the carrier.
    private const double OffTuneHz = 400e3;

    /// <param name="samples">The run's loudest stretch.</param>
    /// <param name="used">How it was read.</param>
    public static SilentRun Of(ReadOnlyMemory<Iq> samples, AirInterface used)
    {
        var level = SignalLevel.Of(samples.Span);
        if (level.Dbfs <= SignalLevel.SilenceDbfs)
        {
            string nothing = samples.IsEmpty ? "no samples came" : "every sample was zero";
            return new SilentRun($"{nothing}: check what they come from");
        }

        OccupiedBand? band = OccupiedBand.Of(samples.Span);
        AirInterface? working = SettingSearch.Find(samples, used, band);
        string seen = Invariant($"the loudest samples were at {level.Dbfs:F0} dBFS, {Describe(band, used.SampleRateHz)}");
        if (working is null)
        {
            return new SilentRun($"{seen}; {Advice(level, band, used)}");
        }

        return HasRateOf(working, used) && working.Grid == used.Grid && working.OffsetHz == used.OffsetHz
            ? new SilentRun($"{seen}; its bursts only sound the channel, or are of another link")
            : new SilentRun(seen, working);
    }

    public static bool HasRateOf(AirInterface one, AirInterface other) =>
        Math.Abs((one.SampleRateHz / other.SampleRateHz) - 1) < AirInterface.RateTolerance;

    private static string Describe(OccupiedBand? found, double rateHz) =>
        found is { } band
            ? Invariant(
                $"with a signal {band.Width * rateHz / 1e6:F2} MHz wide at {band.Centre * rateHz / 1e6:+0.00;-0.00;0.00} MHz from the centre"
            )
            : "with no wide signal above the noise";

    private static string Advice(SignalLevel level, OccupiedBand? band, AirInterface used)
    {
        if (level.ClippedShare > OverdrivenShare)
        {
            return Invariant($"{100 * level.ClippedShare:F0}% of them were clipped: lower the RX gain");
        }

        if (band is null)
        {
            return level.Dbfs < FaintDbfs
                ? "raise the RX gain, and check the cable, the frequency and the TX gain"
                : "check the frequency, the cable, the sample format and the TX gain";
        }

        if (Math.Abs((band.Value.Centre * used.SampleRateHz) - used.OffsetHz) > OffTuneHz)
        {
            return "that is not where the receiver looks: check the frequency at both ends, and their reference clocks";
        }

        double expectedMHz = AirInterface.OccupiedHz(used.Grid) / 1e6;
        return Invariant(
            $"bursts of {used.Grid.Size} points are {expectedMHz:F2} MHz wide: check the sample rate, the frequency and the SNR"
        );
    }
}
