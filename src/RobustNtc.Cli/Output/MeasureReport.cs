namespace RobustNtc.Cli.Output;

/// <summary>The report of rntc measure. docs/reports.md describes each key.</summary>
internal sealed record MeasureReport
{
    public int FormatVersion { get; } = 1;

    /// <inheritdoc cref="Radio.Reports.RunReport.Repeatable"/>
    public required bool Repeatable { get; init; }

    public required double OccupiedBandwidthHz { get; init; }

    /// <summary>Null if the sample rate is too low to show the neighbouring channels.</summary>
    public required double? AclrDb { get; init; }

    public required double PaprDb { get; init; }

    public required double LevelDbfs { get; init; }

    public required double SampleRateHz { get; init; }

    public required int FftSize { get; init; }
}
