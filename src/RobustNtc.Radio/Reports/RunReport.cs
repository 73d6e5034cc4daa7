using System.Text.Json;
using System.Text.Json.Serialization;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Reports;

/// <summary>Order statistics by nearest rank, so that each is a value that was measured.</summary>
internal sealed record Percentiles(double P50, double P99, double Max)
{
    public static Percentiles? Of(IEnumerable<double?> values)
    {
        double[] sorted = [.. values.OfType<double>().Order()];
        return sorted.Length == 0 ? null : new Percentiles(Rank(0.5), Rank(0.99), sorted[^1]);

        double Rank(double share) => sorted[(int)Math.Ceiling(share * sorted.Length) - 1];
    }
}

/// <summary>A run's totals. Decibels and times are means per picture, and the error rates are means per bit.</summary>
internal sealed record Summary
{
    public int? Sent { get; init; }

    public int? Received { get; init; }

    public int Lost { get; init; }

    public int Dropped { get; init; }

    public double? PsnrDb { get; init; }

    public double? AirTimeMs { get; init; }

    /// <summary>The air time of the sounding bursts, per picture. It is not part of <see cref="AirTimeMs"/>.</summary>
    public double? SoundingTimeMs { get; init; }

    public double? Ber { get; init; }

    public double? BerTarget { get; init; }

    public double? FramesPerSecond { get; init; }

    public Percentiles? LatencyMs { get; init; }

    public IReadOnlyDictionary<string, Percentiles>? StagesMs { get; init; }

    /// <summary>With two hosts: the sender's clock less the receiver's, from their starts.</summary>
    public double? ClockOffsetMs { get; init; }

    /// <summary>The most by which that offset, and so each latency, can be wrong.</summary>
    public double? ClockUncertaintyMs { get; init; }

    public int Overflows { get; init; }

    public int Underflows { get; init; }

    public int? HeaderFailures { get; init; }

    public static Summary Of(Ledger ledger, List<PictureResult> pictures)
    {
        bool sends = ledger.Ends != Ends.Receiver,
            receives = ledger.Ends != Ends.Transmitter;
        int good = pictures.Count(picture => picture.Reason is null);
        double? counted = pictures.Sum(picture => picture.Ber is null ? 0 : picture.PayloadBits) is > 0 and var bits
            ? bits
            : null;
        return new Summary
        {
            Sent = sends ? pictures.Count : null,
            Received = receives ? good : null,
            Lost = pictures.Count - good,
            Dropped = ledger.Drops,
            PsnrDb = pictures.Average(picture => picture.PsnrDb),
            AirTimeMs = pictures.Average(picture => picture.AirTimeMs),
            SoundingTimeMs = sends ? ledger.SoundingTimeMs / Math.Max(1, pictures.Count) : null,
            Ber = pictures.Sum(picture => picture.Ber * picture.PayloadBits) / counted,
            BerTarget = pictures.Sum(picture => picture.Ber is null ? 0 : picture.BerTarget * picture.PayloadBits) / counted,
            FramesPerSecond = ledger.Elapsed > TimeSpan.Zero ? good / ledger.Elapsed.TotalSeconds : null,
            LatencyMs = Percentiles.Of(pictures.Select(picture => picture.LatencyMs)),
            StagesMs = pictures.Any(picture => picture.Stages is not null)
                ? StageTimes.Each.ToDictionary(
                    stage => stage.Name,
                    stage => Percentiles.Of(pictures.Select(p => p.Stages is { } times ? stage.Of(times) : (double?)null))!
                )
                : null,
            HeaderFailures = receives ? ledger.HeaderFailures : null,
        };
    }
}

/// <summary>The JSON report of a run. docs/commands.md describes each key.</summary>
internal sealed record RunReport
{
    public static JsonSerializerOptions JsonOptions { get; } =
        new()
        {
            WriteIndented = true,
            PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower) },
        };

    public int FormatVersion { get; } = 1;

    public required string Radio { get; init; }

    public required double SampleRateHz { get; init; }

    public required int FftSize { get; init; }

    public required string Grid { get; init; }

    public required string ChannelKnowledge { get; init; }

    public required string Model { get; init; }

    /// <summary>Everything needed to repeat the run.</summary>
    public required IReadOnlyDictionary<string, object?> Settings { get; init; }

    /// <summary>What the user should know of the run as a whole: skipped inputs, a radio's faults, why it ended early.</summary>
    public required IReadOnlyList<string> Notes { get; init; }

    public required Summary Summary { get; init; }

    public required IReadOnlyList<PictureResult> Pictures { get; init; }

    public static void Save<T>(T report, string path) =>
        AtomicFile.Write(path, [.. JsonSerializer.SerializeToUtf8Bytes(report, JsonOptions), (byte)'\n']);
}
