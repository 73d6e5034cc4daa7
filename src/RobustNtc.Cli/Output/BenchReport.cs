using RobustNtc.Lab.Benchmarks;

namespace RobustNtc.Cli.Output;

/// <summary>The report of rntc bench. docs/reports.md describes each key.</summary>
internal sealed record BenchReport
{
    public int FormatVersion { get; } = 1;

    /// <inheritdoc cref="Radio.Reports.RunReport.Repeatable"/>
    public bool Repeatable { get; } = true;

    public required double ModemTxMsps { get; init; }

    public required double ModemRxMsps { get; init; }

    /// <summary>The share of one core that looking for preambles takes at the full sample rate.</summary>
    public required double IdleSearchCoreShare { get; init; }

    public required string Model { get; init; }

    public required int Cores { get; init; }

    public required int VectorBits { get; init; }

    public required string Runtime { get; init; }

    public required IReadOnlyList<StageSpeed> Stages { get; init; }

    public required IReadOnlyList<Capacity> Capacity { get; init; }

    public required double MaxSampleRateHz { get; init; }
}
