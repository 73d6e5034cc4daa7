using System.Numerics.Tensors;
using System.Text.Json.Serialization;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Radio.Reports;

/// <summary>One picture's latency by stage, in milliseconds. The stages add up to the whole.</summary>
/// <param name="Queue">From when it was due until the networks took it.</param>
/// <param name="Analysis">Analysis, hyperprior and range coder.</param>
/// <param name="Plan">Waiting for the channel report, allocating bits and power, quantising and coding.</param>
/// <param name="Air">Modulation, the burst itself, the radio's buffers and equalisation.</param>
/// <param name="Decode">Waiting for the decoder, LDPC, hyperprior and dequantising.</param>
/// <param name="Synthesis">The synthesis network.</param>
internal sealed record StageTimes(double Queue, double Analysis, double Plan, double Air, double Decode, double Synthesis)
{
    public static IReadOnlyList<(string Name, Func<StageTimes, double> Of)> Each { get; } =
    [
        ("queue", t => t.Queue),
        ("analysis", t => t.Analysis),
        ("plan", t => t.Plan),
        ("air", t => t.Air),
        ("decode", t => t.Decode),
        ("synthesis", t => t.Synthesis),
    ];
}

/// <summary>What one of two receive antennas measured alone. Both are null for a radio that missed the burst.</summary>
internal sealed record AntennaResult(double? LevelDbfs, double? SnrDb);

/// <summary>One row of a report. What an end cannot know is null, and is left out of the JSON. docs/reports.md defines each key.</summary>
internal sealed record PictureResult
{
    public required string Name { get; init; }

    public string Status => Reason is null ? "ok" : "lost";

    /// <summary>Nothing new was shown: it was lost, or made only from the frames before it.</summary>
    internal bool IsFrozen => Reason is not null || Layers == Link.Schemes.Layers.Concealed;

    /// <summary>Why the picture was lost.</summary>
    public string? Reason { get; init; }

    /// <summary>A fault that is worth mending, though the picture came.</summary>
    public string? Warning { get; init; }

    public uint? Sequence { get; init; }

    public int? Width { get; init; }

    public int? Height { get; init; }

    public double? PsnrDb { get; init; }

    /// <summary>See <see cref="Codec.MsSsim"/>.</summary>
    public double? MsSsim { get; init; }

    /// <summary>The receiver's own estimate, made without the original.</summary>
    public double? EstimatedPsnrDb { get; init; }

    /// <summary>How much of its burst the picture was made from.</summary>
    public Layers? Layers { get; init; }

    /// <summary>With <see cref="CodedHeight"/>: the size that the sender scaled the picture down to, if it did.</summary>
    public int? CodedWidth { get; init; }
    public int? CodedHeight { get; init; }

    public int? LinkId { get; init; }
    public int? RunId { get; init; }

    public string? Scheme { get; init; }

    public double? Quality { get; init; }

    public int? OfdmSymbols { get; init; }

    /// <summary>On the paper grid: the symbols as the paper counts them, with a fraction for the side information.</summary>
    public double? ChargedSymbols { get; init; }

    /// <summary>Those that carry the side information: the hyperprior's bits and the subcarriers' loading.</summary>
    public int? SideSymbols { get; init; }

    public long? SideBits { get; init; }

    public long? PayloadBits { get; init; }

    public double? AirTimeMs { get; init; }

    /// <summary>The bit error rate of an uncoded payload, and the rate that its quantisers were designed for.</summary>
    public double? Ber { get; init; }

    public double? BerTarget { get; init; }

    public double? SnrDb { get; init; }

    public double? EvmDb { get; init; }

    public double? CfoHz { get; init; }

    public double? DopplerHz { get; init; }

    public double? ClockPpm { get; init; }

    public double? LevelDbfs { get; init; }

    /// <summary>Null from one transmit antenna.</summary>
    public AntennaMode? AntennaMode { get; init; }

    /// <summary>Null with one receive antenna.</summary>
    public AntennaResult[]? Antennas { get; init; }

    /// <inheritdoc cref="BurstMeasurement.RejectionDb"/>
    public double? RejectionDb { get; init; }

    public bool? SpectrumInverted { get; init; }

    /// <summary>From when the picture was due to its last pixel.</summary>
    public double? LatencyMs { get; init; }

    [JsonPropertyName("stages_ms")]
    public StageTimes? Stages { get; init; }

    /// <summary>When the burst began, by this host's clock; for a picture that never came, when it was sent or missed.</summary>
    public DateTime? TimeUtc { get; init; }

    /// <summary>The burst's first sample, counted from the first that the receiver read.</summary>
    public long? SampleIndex { get; init; }

    /// <summary>The name of the picture of --reference that it was scored against.</summary>
    public string? Reference { get; init; }

    /// <summary>Which of several emulated receivers this is of, from 0.</summary>
    public int? Receiver { get; init; }

    /// <summary>The bandwidth ratio.</summary>
    public double? Cbr { get; init; }

    public double? CellSnrDb { get; init; }

    public double? BackoffDb { get; init; }

    /// <summary>The scores of the user's metric.</summary>
    public IReadOnlyDictionary<string, double>? Metrics { get; init; }

    /// <summary>Null for a picture that was sent whole.</summary>
    public int? Stripes { get; init; }

    /// <summary>From when the picture was due to the end of its last burst, less its air time.</summary>
    public double? SenderAddsMs { get; init; }

    /// <summary>From the end of its last burst to its last pixel.</summary>
    public double? ReceiverAddsMs { get; init; }

    /// <summary>The picture that a result is scored on: the one that arrived, its scheme's stand-in, or flat grey.</summary>
    public static Picture Shown(Picture original, Reception received) =>
        received.Picture ?? received.StandIn ?? Picture.Flat(original.Width, original.Height, 128);

    /// <summary>Joins what the two ends know. A lost picture counts as flat grey, unless its scheme gave a stand-in.</summary>
    public static PictureResult Of(Transmission? sent, Reception? received)
    {
        BurstFacts? burst = sent?.Burst ?? received?.Burst;
        Picture? original = sent?.Original;
        Picture? picture = received?.Picture;
        BurstMeasurement? seen = received?.Measurement;
        bool timed = sent is not null && picture is not null;
        return new PictureResult
        {
            Name = sent?.Name ?? NameOf(received?.Sequence),
            Reason = received?.Reason,
            Warning = received?.Fault,
            DopplerHz = seen?.DopplerHz,
            Sequence = sent?.Sequence ?? received?.Sequence,
            Width = (original ?? picture)?.Width,
            Height = (original ?? picture)?.Height,
            PsnrDb = received is null ? null : original?.PsnrDb(Shown(original, received)),
            EstimatedPsnrDb = received?.EstimatedPsnrDb,
            Layers = received?.Layers,
            CodedWidth = burst?.CodedSize?.Width,
            CodedHeight = burst?.CodedSize?.Height,
            LinkId = received?.Sender?.Link,
            RunId = sent?.RunId ?? received?.Sender?.Run,
            Scheme = burst is null ? null : SchemeTable.Name(burst.Scheme),
            Quality = burst?.Quality,
            OfdmSymbols = burst?.Symbols,
            ChargedSymbols = burst?.ChargedSymbols,
            SideSymbols = burst?.SideSymbols,
            SideBits = burst?.SideBits,
            PayloadBits = (sent?.Bits ?? received?.Bits)?.Count,
            AirTimeMs = burst?.AirTimeMs,
            Ber = ErrorRate(sent?.Bits, received?.Bits),
            BerTarget = burst?.BerTarget,
            SnrDb = seen?.SnrDb ?? received?.TrueSnrDb,
            Cbr = burst?.Cbr,
            CellSnrDb = (seen?.SnrDb ?? received?.TrueSnrDb) + burst?.CellGainDb,
            BackoffDb = sent?.Burst?.BackoffDb,
            EvmDb = received?.EvmDb,
            TimeUtc = Clock.ToUtc(StartOf(sent, received)),
            SampleIndex = received?.SampleIndex,
            CfoHz = seen?.CfoHz,
            ClockPpm = seen?.ClockPpm,
            LevelDbfs = seen?.LevelDb,
            AntennaMode = burst?.AntennaMode is not Phy.AntennaMode.Single ? burst?.AntennaMode : null,
            Antennas =
                seen?.Antennas.Count > 0
                    ? [.. seen.Antennas.Select(each => new AntennaResult(each?.LevelDb, each?.SnrDb))]
                    : null,
            RejectionDb = seen?.RejectionDb,
            SpectrumInverted = seen is { Inverted: true } ? true : null,
            LatencyMs = timed ? (received!.Ready - sent!.Due).TotalMilliseconds : null,
            Stripes = burst?.Stripes > 1 ? burst.Stripes : null,
            SenderAddsMs = (sent?.Left - sent?.Due)?.TotalMilliseconds - burst?.AirTimeMs,
            ReceiverAddsMs = timed ? (received!.Ready - sent!.Left)?.TotalMilliseconds : null,
            Stages = timed ? Split(sent!, received!) : null,
        };
    }

    /// <summary>Null unless both ends have the same number of bits.</summary>
    public static double? ErrorRate(RawBits? sent, RawBits? received) =>
        sent is { Count: > 0 } && sent.Count == received?.Count
            ? TensorPrimitives.HammingBitDistance<byte>(sent.Packed, received.Packed) / (double)sent.Count
            : null;

    private static TimeSpan StartOf(Transmission? sent, Reception? received)
    {
        if (sent is not null)
        {
            return sent.Burst is null ? sent.Due : sent.Planned;
        }

        return received?.Burst is { } burst ? received.Demodulated - TimeSpan.FromMilliseconds(burst.AirTimeMs) : Clock.Now;
    }

    /// <summary>A receiver alone does not know what a picture was called.</summary>
    private static string NameOf(uint? sequence) =>
        sequence is { } number ? FormattableString.Invariant($"{number:D6}") : "unknown";

    private static StageTimes Split(Transmission sent, Reception received) =>
        new(
            (sent.Started - sent.Due).TotalMilliseconds,
            (sent.Analysed - sent.Started).TotalMilliseconds,
            (sent.Planned - sent.Analysed).TotalMilliseconds,
            (received.Demodulated - sent.Planned).TotalMilliseconds,
            (received.Decoded - received.Demodulated).TotalMilliseconds,
            (received.Ready - received.Decoded).TotalMilliseconds
        );
}
