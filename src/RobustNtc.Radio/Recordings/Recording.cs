using System.Text.Json;

namespace RobustNtc.Radio.Recordings;

/// <summary>A stretch of samples that were taken without a break, as in SigMF.</summary>
/// <param name="Start">Its first sample's number, from 0.</param>
/// <param name="HeaderBytes">Bytes before it in the file that are not samples.</param>
/// <param name="AfterGap">Samples were lost before it, or the radio was tuned anew.</param>
/// <param name="FrequencyHz">Its centre frequency, if it states one.</param>
internal readonly record struct Capture(long Start, long HeaderBytes, bool AfterGap, double? FrequencyHz = null);

/// <summary>A labelled stretch of samples: one burst, in our own recordings.</summary>
internal sealed record Annotation(long Start, long Count, string Label);

/// <summary>Where some samples are and how to read them.</summary>
/// <param name="DataPath">The file that holds them, or <see cref="StandardStream"/>.</param>
internal sealed record Recording(string DataPath, SampleFormat Format, double? SampleRateHz)
{
    /// <summary>The path that stands for standard input or output.</summary>
    public const string StandardStream = "-";

    /// <summary>1 or 2, with a sample of each in turn. Positions and lengths count the samples of one.</summary>
    public int Channels { get; init; } = 1;

    /// <summary>The centre frequency, if it is known.</summary>
    public double? FrequencyHz { get; init; }

    /// <summary>Moves each capture that has another centre frequency to <see cref="FrequencyHz"/>, as it is read.</summary>
    public bool FollowsRetuning { get; init; }

    /// <summary>The mean power of a burst on all channels together, where a full-scale tone has 1, if the writer knew it.</summary>
    public double? SignalPower { get; init; }

    /// <summary>The OFDM grid, if the writer knew it.</summary>
    public int? FftSize { get; init; }

    /// <summary>Where the data start in a file that holds other things too, as a WAV file or an archive does.</summary>
    public long DataOffset { get; init; }

    /// <summary>How long the data are said to be. Null if they run to the end of the file.</summary>
    public long? DataBytes { get; init; }

    /// <summary>Bytes at the end of the data that are not samples.</summary>
    public long TrailingBytes { get; init; }

    public IReadOnlyList<Capture> Captures { get; init; } = [];

    public IReadOnlyList<Annotation> Annotations { get; init; } = [];

    /// <summary>The whole SigMF metadata that this was read from, if any, so that a copy can keep what rntc does not use.</summary>
    public JsonElement? Metadata { get; init; }

    /// <summary>The same recording, to be read about that one of its centre frequencies which is nearest to a signal's.</summary>
    public Recording CentredNear(double signalHz) =>
        this with
        {
            FrequencyHz = Captures
                .Select(capture => capture.FrequencyHz)
                .Append(FrequencyHz)
                .Where(centreHz => centreHz is not null)
                .MinBy(centreHz => Math.Abs(centreHz!.Value - signalHz)),
            FollowsRetuning = true,
        };
}
