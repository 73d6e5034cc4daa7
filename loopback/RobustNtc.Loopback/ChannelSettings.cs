using System.Text.Json;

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

/// <summary>An emulated channel. The same settings always give the same fades and noise.</summary>
public sealed record ChannelSettings
{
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

    internal static string NameOf(ChannelModel model) => JsonNamingPolicy.KebabCaseLower.ConvertName(model.ToString());

    internal void Validate(double sampleRateHz)
    {
        Limits.Require("the SNR", SnrDb, -40, 100, "dB");
        Limits.Require("the SNR step", SnrStepDb, -40, 40, "dB");
        Limits.Require("the delay spread", DelaySpreadNs, 0, 10_000, "ns");
        Limits.Require("the Doppler shift", DopplerHz, 0, 2000, "Hz");
        Limits.Require("the number of pictures per fade", FadeEvery, 1, int.MaxValue, "");
        Limits.Require("the carrier offset", CfoHz, -sampleRateHz / 2, sampleRateHz / 2, "Hz");
        Limits.Require("the clock offset", ClockPpm, -200, 200, "ppm");
        Impairments.Validate(sampleRateHz);
    }
}
