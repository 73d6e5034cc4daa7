namespace RobustNtc.Radio.Recordings;

/// <summary>A stretch of samples that were taken without a break.</summary>
/// <param name="HeaderBytes">Bytes before them in the file that are not samples.</param>
/// <param name="AfterGap">Samples were lost before it.</param>
internal readonly record struct Capture(long Start, long HeaderBytes, bool AfterGap);

/// <summary>A labelled stretch: one burst, in our own recordings.</summary>
internal sealed record Annotation(long Start, long Count, string Label);

/// <summary>Where some samples are and how to read them. A path of "-" is standard input or output.</summary>
internal sealed record Recording(string DataPath, SampleFormat Format, double? SampleRateHz)
{
    public const string StandardStream = "-";

    public double? FrequencyHz { get; init; }

    /// <summary>The mean power of a burst, if the writer knew it.</summary>
    public double? SignalPower { get; init; }

    /// <summary>The grid, where the sample rate alone would not say.</summary>
    public int? FftSize { get; init; }

    public long TrailingBytes { get; init; }

    public IReadOnlyList<Capture> Captures { get; init; } = [];

    public IReadOnlyList<Annotation> Annotations { get; init; } = [];
}
