using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Acquisition;

/// <summary>Looks for the sample rate, FFT size and offset under which some samples do hold a burst, when the user's gave none.</summary>
/// <remarks>The spectrum suggests each guess, and the demodulator proves it, so what is found is no mere likelihood.</remarks>
internal static class SettingSearch
{
    // How wide the band may look, as a share of a grid's. Its skirts widen it a little, and a sender that leaves its weak
    // subcarriers empty narrows it.
    private const double NarrowestShare = 0.45;
    private const double WidestShare = 1.1;

    // A signal nearer to the centre than this many subcarriers is within the receiver's own search for the carrier.
    private const int CentredSubcarriers = 4;

    // The demodulator needs the rate within 100 ppm, which no spectrum gives, so each guess is a rate that radios commonly use.
    // csharpier-ignore
    private static readonly double[] CommonRatesMHz =
    [
        1.536, 1.6, 1.8, 1.92, 2, 2.048, 2.16, 2.4, 2.5, 2.56, 2.88, 3, 3.072, 3.2, 3.84, 4, 4.8, 5, 5.76, 6, 6.4, 7, 7.68, 8, 9,
        9.6, 10, 11.52, 12, 12.5, 14, 15, 15.36, 16, 18, 19.2, 20, 23.04, 24, 25, 30, 30.72, 32, 40, 46.08, 50, 56, 61.44,
    ];

    /// <summary>Null if no guess reads a header.</summary>
    /// <param name="used">How the samples were read. Guesses at its rate come first.</param>
    public static AirInterface? Find(ReadOnlyMemory<Iq> samples, AirInterface used, OccupiedBand? band)
    {
        foreach (AirInterface guess in Guesses(used, band).Distinct())
        {
            if (new BurstProbe(guess).Find(samples).FirstOrDefault(burst => burst.HasHeader) is not { } found)
            {
                continue;
            }

            if (guess.OffsetHz == used.OffsetHz || guess.OffsetHz == 0 || found.Measurement.Inverted)
            {
                return guess;
            }

            // An unevenly loaded band seems off its centre. The burst's carrier offset says by how much.
            double offsetHz = Math.Round((guess.OffsetHz + found.Measurement.CfoHz) / 1e4) * 1e4;
            return AirInterface.TryFor(guess.SampleRateHz, guess.Grid, offsetHz) ?? guess;
        }

        return null;
    }

    private static IEnumerable<AirInterface> Guesses(AirInterface used, OccupiedBand? found)
    {
        IEnumerable<AirInterface> otherGrids = AirInterface.Candidates(used.SampleRateHz, used.OffsetHz);
        if (found is not { } band)
        {
            return otherGrids;
        }

        IEnumerable<AirInterface?> otherOffsets = Grid.Air.Select(grid => AtCentreOf(band, used.SampleRateHz, grid));
        IEnumerable<AirInterface?> otherRates =
            from grid in Grid.Air
            from rateHz in CommonRatesMHz.Select(megahertz => Math.Round(megahertz * 1e6))
            let share = band.Width * rateHz / AirInterface.OccupiedHz(grid)
            where share is > NarrowestShare and < WidestShare
            orderby Math.Abs(share - 1)
            from guess in new[] { AirInterface.TryFor(rateHz, grid), AtCentreOf(band, rateHz, grid) }
            select guess;
        return otherGrids.Concat(otherOffsets).Concat(otherRates).OfType<AirInterface>();
    }

    /// <summary>The grid at the band's centre, to the nearest 10 kHz. Null if it does not fit there.</summary>
    private static AirInterface? AtCentreOf(OccupiedBand band, double rateHz, Grid grid)
    {
        double offsetHz = Math.Round(band.Centre * rateHz / 1e4) * 1e4;
        return AirInterface.TryFor(rateHz, grid, Math.Abs(offsetHz) < CentredSubcarriers * Grid.SpacingHz ? 0 : offsetHz);
    }
}
