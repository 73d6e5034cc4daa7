using System.Numerics;
using System.Text.Json;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>
/// A channel report as a JSON file: the FFT size, the Doppler shift, and each used subcarrier's SNR in dB from the lowest
/// frequency. The SNRs are those that equal power on every subcarrier would give. Two antennas add keys that a reader may ignore.
/// </summary>
internal static class ReportFile
{
    private const int FormatVersion = 1;
    private const int MaxBytes = 256 << 10;

    public static void Write(ChannelReport report, OutputPath path) =>
        JsonFile.Save(
            new
            {
                FormatVersion,
                LinkId = report.About?.Link,
                FftSize = report.Grid.Size,
                DopplerHz = Math.Round(report.DopplerHz, 1),
                SnrDb = Array.ConvertAll(report.Snr, ChannelReport.ToDb),
                BodyGainDb = report.BodyGainDb > 0
                    ? Math.Round(Math.Min(ChannelReport.HighestGainDb, report.BodyGainDb), 2)
                    : (double?)null,
                Stokes = report.Stokes?.Select(s => new[] { Math.Round(s.X, 5), Math.Round(s.Y, 5), Math.Round(s.Z, 5) }),
            },
            path
        );

    /// <exception cref="InvalidDataException">It is malformed, or for another grid or link.</exception>
    public static ChannelReport Read(Stream stream, Grid grid, int link = 0) =>
        JsonFile.Read(stream, MaxBytes, "a channel report", root => Parse(root, grid, link));

    private static ChannelReport Parse(JsonElement root, Grid grid, int link)
    {
        double[] decibels = [.. root.Required("snr_db").EnumerateArray().Select(value => value.GetDouble())];
        double dopplerHz = root.Optional("doppler_hz")?.GetDouble() ?? 0;
        if (root.Required("format_version").Whole() > FormatVersion)
        {
            throw new InvalidDataException("it comes from a later release");
        }

        if (root.Optional("link_id")?.Whole() is { } about && about != link)
        {
            throw new InvalidDataException($"it is about link {about}, and this end sends as link {link}");
        }

        int fftSize = root.Required("fft_size").Whole();
        if (fftSize != grid.Size)
        {
            throw new InvalidDataException($"it is for an FFT size of {fftSize}, and this end uses {grid.Size}");
        }

        if (decibels.Length != grid.Used)
        {
            throw new InvalidDataException($"it has {decibels.Length} SNRs, not the {grid.Used} of this grid's subcarriers");
        }

        if (!decibels.All(ChannelReport.IsInRange))
        {
            throw new InvalidDataException("an SNR is out of range");
        }

        if (dopplerHz is not (>= 0 and <= Grid.SpacingHz))
        {
            throw new InvalidDataException("the Doppler shift is out of range");
        }

        double gainDb = root.Optional("body_gain_db")?.GetDouble() ?? 0;
        if (gainDb is not (>= 0 and <= ChannelReport.HighestGainDb))
        {
            throw new InvalidDataException("the body's gain is out of range");
        }

        return new ChannelReport(grid, Array.ConvertAll(decibels, db => Math.Pow(10, db / 10)))
        {
            DopplerHz = dopplerHz,
            BodyGainDb = gainDb,
            Stokes = root.Optional("stokes") is { } stokes ? ParseStokes(stokes, grid) : null,
        };
    }

    private static Vector3[] ParseStokes(JsonElement list, Grid grid)
    {
        // Rounding may take a unit vector a little past 1.
        const float Longest = 1.001f;
        float[][] rows =
        [
            .. list.EnumerateArray().Select(row => row.EnumerateArray().Select(value => (float)value.GetDouble()).ToArray()),
        ];
        return rows.Length == grid.Used && rows.All(row => row.Length == 3 && new Vector3(row).Length() <= Longest)
            ? Array.ConvertAll(rows, row => new Vector3(row))
            : throw new InvalidDataException($"its 'stokes' must be {grid.Used} vectors of three numbers, none longer than 1");
    }
}
