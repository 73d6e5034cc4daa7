using System.Text.Json;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// A channel report as a JSON file: the FFT size, the Doppler shift, and each used subcarrier's SNR in dB from the lowest.
/// </summary>
internal static class ReportFile
{
    public const double LowestDb = -60,
        HighestDb = 90;

    private const int FormatVersion = 1;

    public static double ToDb(double snr) => Math.Round(Math.Clamp(10 * Math.Log10(snr), LowestDb, HighestDb), 2);

    public static void Write(ChannelReport report, string path) =>
        JsonFile.Save(
            new
            {
                FormatVersion,
                FftSize = report.Grid.Size,
                DopplerHz = Math.Round(report.DopplerHz, 1),
                SnrDb = Array.ConvertAll(report.Snr, ToDb),
            },
            path
        );

    /// <exception cref="InvalidDataException">It is malformed, or for another grid.</exception>
    public static ChannelReport Read(Stream stream, Grid grid) =>
        JsonFile.Read(stream, 256 << 10, "a channel report", root => Parse(root, grid));

    private static ChannelReport Parse(JsonElement root, Grid grid)
    {
        double[] decibels = [.. root.Required("snr_db").EnumerateArray().Select(value => value.GetDouble())];
        double dopplerHz = root.Optional("doppler_hz")?.GetDouble() ?? 0;
        string? problem =
            root.Required("format_version").Whole() > FormatVersion ? "it comes from a later release"
            : root.Required("fft_size").Whole() != grid.Size || decibels.Length != grid.Used
                ? $"it is not for the {grid.Used} subcarriers of this grid"
            : !decibels.All(db => db is >= LowestDb and <= HighestDb) ? "an SNR is out of range"
            : dopplerHz is not (>= 0 and <= Grid.SpacingHz) ? "the Doppler shift is out of range"
            : null;
        return problem is null
            ? new ChannelReport(grid, Array.ConvertAll(decibels, db => Math.Pow(10, db / 10))) { DopplerHz = dopplerHz }
            : throw new InvalidDataException(problem);
    }
}
