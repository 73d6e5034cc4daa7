namespace RobustNtc.Radio.Reports;

/// <summary>The JSON report of a run. docs/reports.md describes each key.</summary>
internal sealed record RunReport
{
    public int FormatVersion { get; } = 1;

    /// <summary>
    /// Whether the same command would give these results again, so that a later report may replace this one. It must stay the
    /// second key, where <see cref="Files.Replaceable"/> looks for it.
    /// </summary>
    public required bool Repeatable { get; init; }

    /// <summary>Whether a signal, such as Ctrl-C, ended the run.</summary>
    public required bool Interrupted { get; init; }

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

    public required IEnumerable<PictureResult> Pictures { get; init; }
}
