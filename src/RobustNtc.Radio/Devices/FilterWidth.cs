using System.Globalization;
using RobustNtc.Link.Streams;
using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>The widths of a radio's analogue filter that suit a signal. The filter is centred on the radio's oscillator.</summary>
/// <param name="LeastHz">A narrower filter cuts the outer subcarriers.</param>
/// <param name="BestHz">A wider one lets in neighbours, and noise that may alias.</param>
internal readonly record struct FilterWidth(double LeastHz, double BestHz)
{
    /// <param name="tuneArguments">UHD's OFFSET among them moves the oscillator away from the stream's centre.</param>
    public static FilterWidth For(AirInterface air, string tuneArguments)
    {
        string? offset = DeviceArguments.Parse(tuneArguments).GetValueOrDefault("OFFSET");
        double driverHz = double.TryParse(offset, CultureInfo.InvariantCulture, out double hz) && double.IsFinite(hz) ? hz : 0;
        double ownHz = 2 * Math.Abs(air.OffsetHz);
        return new FilterWidth(
            AirInterface.OccupiedHz(air.Grid) + (2 * Math.Abs(air.OffsetHz - driverHz)),
            Math.Min(air.Grid.SampleRateHz + ownHz, air.SampleRateHz) + (2 * Math.Abs(driverHz))
        );
    }

    /// <summary>The widest that a driver lists up to the best, or else its narrowest above. With none that holds the signal, the best.</summary>
    public double Among(IEnumerable<ValueRange> listed)
    {
        var (leastHz, bestHz) = this;
        return listed
            .Select(range => Math.Max(range.Minimum, Math.Min(bestHz, range.Maximum)))
            .Where(hz => hz >= leastHz)
            .OrderBy(hz => hz > bestHz)
            .ThenBy(hz => Math.Abs(hz - bestHz))
            .FirstOrDefault(bestHz);
    }
}
