using System.Text.Json;
using System.Text.Json.Serialization;

namespace RobustNtc.Loopback;

/// <summary>The tapped delay lines of 3GPP TR 38.901, or none.</summary>
public enum ChannelModel
{
    /// <summary>No fading.</summary>
    Awgn,

    /// <summary>TDL-A, no line of sight.</summary>
    TdlA,

    /// <summary>TDL-B, no line of sight.</summary>
    TdlB,

    /// <summary>TDL-C, no line of sight.</summary>
    TdlC,

    /// <summary>TDL-D, line of sight.</summary>
    TdlD,

    /// <summary>TDL-E, line of sight.</summary>
    TdlE,
}

/// <summary>How alike the fading of neighbouring antennas is, as in 3GPP TS 38.101-4, clause B.2.3.1.</summary>
internal enum AntennaCorrelation
{
    /// <summary>Independent.</summary>
    Low,

    /// <summary>0.3 between the transmit antennas, and 0.9 between the receive antennas.</summary>
    Medium,

    /// <summary>0.9 at both ends.</summary>
    High,
}

/// <summary>An emulated channel and its return path. The same settings always give the same fades and noise.</summary>
public sealed record ChannelSettings
{
    internal const double MinSnrDb = -40;
    internal const double MaxSnrDb = 100;

    /// <summary>The fading model.</summary>
    public ChannelModel Model { get; init; } = ChannelModel.TdlC;

    /// <summary>Transmitted power over the noise in the whole sampled band, averaged over fading. From −40 to 100.</summary>
    public double SnrDb { get; init; } = 10;

    /// <summary>
    /// Each picture meets an SNR this much higher than its sounding did, so that its plan is wrong. Within ±40.
    /// </summary>
    public double SnrStepDb { get; init; }

    /// <summary>The root-mean-square delay spread, up to 10,000.</summary>
    public double DelaySpreadNs { get; init; } = 300;

    /// <summary>The largest Doppler shift, up to 2,000. At 0 the channel holds still through each fade.</summary>
    public double DopplerHz { get; init; }

    /// <summary>Without Doppler, a new fade starts after so many pictures.</summary>
    public int FadeEvery { get; init; } = 1;

    /// <summary>The carrier offset.</summary>
    public double CfoHz { get; init; }

    /// <summary>How much faster the sender's sample clock runs, within ±200.</summary>
    public double ClockPpm { get; init; }

    /// <summary>Chooses the fades and the noise.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>What the radios add.</summary>
    public Impairments Impairments { get; init; } = new();

    /// <summary>Adds one echo of steady strength, so many microseconds after the first path. Up to 100.</summary>
    public double? EchoDelayUs { get; init; }

    /// <summary>That echo's power over the mean power of all the other paths, from −60 to 20. The total power stays the same.</summary>
    public double EchoLevelDb { get; init; } = -10;

    /// <summary>The transmitter sends no soundings and gets no reports.</summary>
    public bool OpenLoop { get; init; }

    /// <summary>The mean SNR that the transmitter plans for while it has no report. Null takes <see cref="SnrDb"/>.</summary>
    public double? PlanSnrDb { get; init; }

    /// <summary>
    /// The time from the end of a burst until its report reaches the transmitter, up to 10,000. At 0, every change of the channel
    /// is also sounded before the next picture, which is the best case.
    /// </summary>
    public double FeedbackDelayMs { get; init; }

    /// <summary>The SNR over the used subcarriers alone. It takes the place of <see cref="SnrDb"/> once the grid is known.</summary>
    [JsonInclude]
    internal double? CellSnrDb { get; init; }

    /// <summary>The p of Rapp's amplifier at the sender. Null is a linear one.</summary>
    [JsonInclude]
    internal double? AmplifierSmoothness { get; init; }

    /// <summary>The reports come back as bursts, through a channel like this one with fades of its own.</summary>
    [JsonInclude]
    internal bool FeedbackByAir { get; init; }

    /// <summary>How much weaker that return path is.</summary>
    internal double ReturnLossDb { get; init; }

    /// <summary>The mean SNR of each of several receivers, in place of <see cref="SnrDb"/>. Each has fades of its own.</summary>
    [JsonInclude]
    internal IReadOnlyList<double>? ReceiversDb { get; init; }

    /// <summary>1 or 2. They share the sent power.</summary>
    [JsonInclude]
    internal int TxAntennas { get; init; } = 1;

    /// <summary>1 or 2. Each has noise of its own, at the SNR.</summary>
    [JsonInclude]
    internal int RxAntennas { get; init; } = 1;

    [JsonInclude]
    internal AntennaCorrelation AntennaCorrelation { get; init; }

    /// <summary>Adds one source of continuous white noise, which fades on its own, at this mean power over the signal's.</summary>
    [JsonInclude]
    internal double? InterferenceDb { get; init; }

    /// <summary>The true SNR over time, in place of <see cref="SnrDb"/>.</summary>
    [JsonInclude]
    internal SnrTrace? SnrTrace { get; init; }

    /// <summary>Fades to play in place of the model's.</summary>
    [JsonInclude]
    internal ReplayedChannel? Replay { get; init; }

    /// <summary>The model's name, or the replayed file's.</summary>
    internal string Name => Replay?.Name ?? NameOf(Model);

    /// <summary>Whether the channel holds still through each picture, and changes between them.</summary>
    internal bool HasBlockFades => DopplerHz == 0 && (Model != ChannelModel.Awgn || Replay is not null);

    internal double AssumedSnrDb => PlanSnrDb ?? ReceiversDb?.Min() ?? SnrDb;

    /// <summary>The model's name on the command line and in files, such as tdl-c.</summary>
    internal static string NameOf(ChannelModel model) => JsonNamingPolicy.KebabCaseLower.ConvertName(model.ToString());

    /// <summary>With these fades in place of the model's, at the SNR that they were measured at if they state one.</summary>
    internal ChannelSettings Replaying(ReplayedChannel replay) =>
        this with
        {
            Model = ChannelModel.Awgn,
            Replay = replay,
            SnrDb = replay.SnrDb is { } measuredDb ? Math.Round(measuredDb, 3) : SnrDb,
        };

    /// <summary>With the SNR that a cell SNR comes to.</summary>
    /// <param name="occupancyGain">The sampled band over that of the used subcarriers.</param>
    internal ChannelSettings On(double occupancyGain) =>
        CellSnrDb is { } cellDb ? this with { SnrDb = cellDb - (10 * Math.Log10(occupancyGain)) } : this;

    /// <summary>The channel to each receiver. The first has this one's fades.</summary>
    internal List<ChannelSettings> ByReceiver() =>
        [.. (ReceiversDb ?? [SnrDb]).Select((snrDb, receiver) => Reseeded(receiver) with { SnrDb = snrDb })];

    /// <summary>The same with other fades and noise, unless the number is 0. No nearby seed gives them.</summary>
    internal ChannelSettings Reseeded(int number) => this with { Seed = unchecked(Seed + (number * 100_000_007)) };

    /// <exception cref="ArgumentException">A setting is out of range, or two do not go together.</exception>
    internal void Validate(double sampleRateHz)
    {
        Limits.Require("the SNR", SnrDb, MinSnrDb, MaxSnrDb, "dB");
        Limits.Require("the SNR step", SnrStepDb, -40, 40, "dB");
        Limits.Require("the delay spread", DelaySpreadNs, 0, 10_000, "ns");
        Limits.Require("the Doppler shift", DopplerHz, 0, 2000, "Hz");
        Limits.Require("the number of pictures per fade", FadeEvery, 1, int.MaxValue, "");
        Limits.Require("the carrier offset", CfoHz, -sampleRateHz / 2, sampleRateHz / 2, "Hz");
        Limits.Require("the clock offset", ClockPpm, -200, 200, "ppm");
        Limits.Require("the echo's delay", EchoDelayUs ?? 0, 0, 100, "us");
        Limits.Require("the echo's level", EchoLevelDb, -60, 20, "dB");
        Limits.Require("the planned SNR", AssumedSnrDb, MinSnrDb, MaxSnrDb, "dB");
        Limits.Require("the feedback delay", FeedbackDelayMs, 0, 10_000, "ms");
        Limits.Require("the number of transmit antennas", TxAntennas, 1, 2, "");
        Limits.Require("the number of receive antennas", RxAntennas, 1, 2, "");
        Limits.Require("the interferer's level", InterferenceDb ?? 0, -60, 60, "dB");
        Impairments.Validate(sampleRateHz);
        if (Replay is not null && TxAntennas * RxAntennas > 1)
        {
            throw new ArgumentException($"{Name} has the fades of one pair of antennas: use one antenna at each end");
        }

        if (Replay is not null && (DopplerHz > 0 || EchoDelayUs is not null))
        {
            throw new ArgumentException($"{Name} brings its own fades: leave out the Doppler shift and the echo");
        }

        if (sampleRateHz > 1.001 * Replay?.MeasuredRateHz)
        {
            throw new ArgumentException(
                FormattableString.Invariant(
                    $"{Name} was measured at {Replay?.MeasuredRateHz / 1e6} MS/s, and says nothing of a wider band: use that rate"
                )
            );
        }

        if (FeedbackByAir && (OpenLoop || FeedbackDelayMs > 0))
        {
            throw new ArgumentException(
                "feedback by air takes the time that it takes: leave out the open loop and the feedback delay"
            );
        }

        if (ReceiversDb is not null && (!(OpenLoop || FeedbackByAir) || SnrTrace is not null))
        {
            throw new ArgumentException(
                "several receivers answer by air or not at all, and each has one mean SNR: leave out the feedback delay and the trace"
            );
        }

        Limits.Require("the amplifier's smoothness", AmplifierSmoothness ?? 1, 0.5, 50, "");
        Limits.Require("the number of receivers", ReceiversDb?.Count ?? 1, 1, 8, "");
        if (OpenLoop && FeedbackDelayMs > 0)
        {
            throw new ArgumentException("an open loop has no reports to delay: leave out the open loop or the feedback delay");
        }
    }
}
