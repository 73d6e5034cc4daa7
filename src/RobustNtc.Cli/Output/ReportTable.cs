using System.Text.Json;
using RobustNtc.Lab.Figures;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Output;

/// <summary>A report as CSV: a row for each picture, with the JSON's keys, then what identifies the run, and last the antennas.</summary>
/// <remarks>Every run has the same columns, so that the tables of many can be joined.</remarks>
internal static class ReportTable
{
    private static readonly string[] LaterColumns =
    [
        "stages",
        "antenna_mode",
        "antennas",
        "rejection_db",
        "receiver",
        "cbr",
        "cell_snr_db",
        "backoff_db",
        "metrics",
        "stripes",
        "sender_adds_ms",
        "receiver_adds_ms",
    ];

    private static readonly string[] ReadBackKeys =
    [
        "tx_frequency",
        "tx_sample_rate",
        "tx_gain",
        "rx_frequency",
        "rx_sample_rate",
        "rx_gain",
    ];

    /// <exception cref="IOException">It cannot be written.</exception>
    public static void Save(RunReport report, OutputPath path)
    {
        JsonElement? radio = ReadBack(report, "radio");
        JsonElement? receiver = ReadBack(report, "rx_radio");
        (string, object?)[] run =
        [
            ("version", report.Settings.GetValueOrDefault("version")),
            ("model", report.Model),
            ("radio", report.Radio),
            ("sample_rate_hz", report.SampleRateHz),
            ("fft_size", report.FftSize),
            ("serial", radio?.Optional("serial")?.GetString()),
            ("rx_serial", receiver?.Optional("serial")?.GetString()),
            // As decimals, which keep every digit of a frequency.
            .. ReadBackKeys.Select(key => (key, (object?)(radio?.Optional(key) ?? receiver?.Optional(key))?.GetDecimal())),
        ];

        string[] metrics = [.. report.Summary.Metrics?.Keys ?? []];
        IEnumerable<(string Name, object? Value)> Row(PictureResult picture) =>
            Csv.WithScores(
                [
                    .. Csv.Fields(picture).Where(field => !LaterColumns.Contains(field.Name)),
                    .. StageTimes.Each.Select(stage =>
                        ($"{stage.Name}_ms", (object?)(picture.Stages is { } times ? stage.Of(times) : null))
                    ),
                    .. run,
                    ("antenna_mode", picture.AntennaMode),
                    .. Antenna(picture, 1),
                    .. Antenna(picture, 2),
                    ("rejection_db", picture.RejectionDb),
                    ("receiver", picture.Receiver),
                    ("cbr", picture.Cbr),
                    ("cell_snr_db", picture.CellSnrDb),
                    ("backoff_db", picture.BackoffDb),
                    ("inputs_digest", report.Settings.GetValueOrDefault("inputs_digest")),
                    ("scheme_sha256", report.Settings.GetValueOrDefault("scheme_sha256")),
                    ("stripes", picture.Stripes),
                    ("sender_adds_ms", picture.SenderAddsMs),
                    ("receiver_adds_ms", picture.ReceiverAddsMs),
                ],
                metrics.Select(name =>
                    (name, picture.Metrics?.TryGetValue(name, out double score) == true ? (object?)score : null)
                )
            );
        Csv.Save(path, Row(new PictureResult { Name = "" }).Select(field => field.Name), report.Pictures.Select(Row));
    }

    private static (string, object?)[] Antenna(PictureResult picture, int number) =>
        [
            ($"antenna_{number}_level_dbfs", picture.Antennas?[number - 1].LevelDbfs),
            ($"antenna_{number}_snr_db", picture.Antennas?[number - 1].SnrDb),
        ];

    private static JsonElement? ReadBack(RunReport report, string key) =>
        report.Settings.GetValueOrDefault(key) is { } radio
            ? JsonSerializer.SerializeToElement(radio, JsonFile.Options).Optional("read_back")
            : null;
}
